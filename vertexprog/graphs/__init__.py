"""Graphs coming in and tables going out: formats, adapters, cleaning and generators."""
