"""Fitting a body that is known only roughly: its finishes, sizes and hinge angles along with its motion."""
