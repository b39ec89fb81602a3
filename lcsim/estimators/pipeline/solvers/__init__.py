"""Local fits: each takes a start down to the nearest minimum."""
