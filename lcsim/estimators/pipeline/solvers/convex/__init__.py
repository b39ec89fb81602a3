"""Fitting a convex body of free facets, for when no shape is known."""
