"""From lines of sight to brightness, and to what a sensor reports."""
