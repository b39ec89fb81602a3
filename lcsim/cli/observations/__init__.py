"""The commands for a user's own light curves."""
