"""Growing a fit, trying its twins, and linking it to other passes."""
