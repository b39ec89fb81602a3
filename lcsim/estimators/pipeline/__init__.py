"""From passes to a verdict: the one pipeline behind `search`, `least-squares` and `spin-axis`."""
