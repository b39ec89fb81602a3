"""What is said of a plan before it runs: likely slips, idle keys, and what the estimator is told."""
