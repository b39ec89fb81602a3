"""`search`: every solution, from no guess at all."""
