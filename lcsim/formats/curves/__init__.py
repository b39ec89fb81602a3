"""Light-curve files."""
