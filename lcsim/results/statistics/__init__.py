"""Rates, quantiles and comparisons, with their intervals."""
