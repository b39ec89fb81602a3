"""Orbits, from elements or from a table."""
