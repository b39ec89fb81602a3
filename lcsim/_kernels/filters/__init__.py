"""The loops of the unscented filters."""
