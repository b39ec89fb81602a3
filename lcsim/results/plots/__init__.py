"""The commands' pictures."""
