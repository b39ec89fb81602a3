"""A body's geometry."""
