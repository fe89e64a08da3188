"""Finding a graph's components, and making each ready to be swept, wherever the graph is."""
