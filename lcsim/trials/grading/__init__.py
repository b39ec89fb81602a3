"""Whether an estimator is right, honestly unsure or confidently wrong, by one rule for every kind."""
