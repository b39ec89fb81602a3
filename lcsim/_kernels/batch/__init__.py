"""The loops of batch least squares."""
