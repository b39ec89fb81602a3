"""What a fit, a filter or a bound does not know, in blocks that each of them can use."""
