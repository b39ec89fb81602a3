"""Monte Carlo campaigns for satellite light curves."""
