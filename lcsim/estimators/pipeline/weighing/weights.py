"""Weights, and those of fits that noise alone limits. All others are calibrated: see `judgement`."""

import numpy as np

from lcsim.arrays import Floats


def normalised(log_weights: Floats) -> Floats:
    """Weights that sum to 1."""
    weights = np.exp(log_weights - log_weights.max(initial=-np.inf))
    return weights / weights.sum()


def limited_by_noise(covariances: Floats, chi2: Floats) -> Floats:
    """Log-weights, by Laplace's approximation to the probability of each minimum, for flat priors."""
    return (np.linalg.slogdet(covariances)[1] - chi2) / 2
