"""A user's own light curves: reading them, and finding their period, spin and motion."""
