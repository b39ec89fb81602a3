"""`least-squares`: Mehta's batch estimator."""
