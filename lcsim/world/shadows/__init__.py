"""Preparing a shape's self-shadowing."""
