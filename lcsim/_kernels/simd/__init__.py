"""Packs of numbers, and the functions, vectors and rotations built on them."""
