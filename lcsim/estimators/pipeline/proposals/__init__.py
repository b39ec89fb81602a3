"""Where starts come from, and when a search has tried enough of them."""
