"""One trial: what it is asked to do, what its estimator is told, and its score."""
