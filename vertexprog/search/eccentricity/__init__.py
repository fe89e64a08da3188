"""The radius and the table of eccentricities. Read ``resolving`` for the method."""
