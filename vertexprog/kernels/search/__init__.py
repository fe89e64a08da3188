"""Loops of the searches that go beyond plain sweeps."""
