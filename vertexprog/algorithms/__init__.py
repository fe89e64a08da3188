"""Driver loops. They speak to an engine through its interface and never import Spark."""
