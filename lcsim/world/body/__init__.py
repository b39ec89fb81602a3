"""A shape with its materials: its brightness, its symmetries and the twins that they give."""
