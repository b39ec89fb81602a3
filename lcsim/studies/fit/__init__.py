"""Fitting an observed light curve, with a verdict."""
