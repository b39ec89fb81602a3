"""A particle filter for a steady spin. `lcsim run examples/race.toml` races it against `ukf` and `search`.

Samples are taken in a few at a time. Whenever the weights grow uneven, the particles are drawn again from them, and
Metropolis steps spread the copies apart.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

import lcsim

Array = NDArray[np.float64]


def estimate(
    problem: lcsim.Problem, rng: np.random.Generator, particles: int = 500, moves: int = 3
) -> lcsim.Solution | None:
    guess, count = problem.guess, len(problem.seconds)
    if guess.quaternion is None or guess.rate_rad_s is None:
        return None
    sigmas = np.repeat([guess.attitude_sigma_rad, guess.rate_sigma_rad_s], 3)

    def motions(states: Array) -> tuple[Array, Array]:
        """A state is a turn from the guess and a change of its rate, in standard deviations."""
        turns = Rotation.from_rotvec(states[..., :3] * sigmas[:3])
        return (Rotation.from_quat(guess.quaternion) * turns).as_quat(), guess.rate_rad_s + states[
            ..., 3:
        ] * sigmas[3:]

    def log_likelihoods(states: Array, end: int) -> Array:
        """Of each sample before `end`. Student's law keeps one bad sample from ending a particle."""
        misses = (
            problem.predict(*motions(states), samples=slice(end)) - problem.mag[:end]
        ) / problem.mag_err[:end]
        return np.asarray(np.nan_to_num(-2.5 * np.log1p(misses**2 / 4)))

    states, taken = rng.standard_normal((particles, 6)), 0
    while taken < count:
        ahead = np.cumsum(log_likelihoods(states, min(2 * taken + 5, count)), axis=1)
        gains = ahead[:, taken:] - (ahead[:, taken - 1 : taken] if taken else 0)
        weights = np.exp(gains - gains.max(axis=0))
        is_even = weights.sum(axis=0) ** 2 / np.sum(weights**2, axis=0) > particles / 3
        step = int(np.argmin(is_even)) if not is_even.all() else len(is_even) - 1
        taken += step + 1
        drawn = rng.choice(particles, particles, p=weights[:, step] / weights[:, step].sum())
        states = states[drawn]
        scores = ahead[drawn, taken - 1] - np.sum(states**2, axis=1) / 2
        for _ in range(moves):  # each steps along the difference of two others, which suits the cloud's shape
            tried = (
                states
                + 0.4 * (rng.permutation(states) - rng.permutation(states))
                + rng.normal(0, 1e-5, states.shape)
            )
            tried_scores = log_likelihoods(tried, taken).sum(axis=1) - np.sum(tried**2, axis=1) / 2
            accepted = np.log(rng.random(particles)) < tried_scores - scores
            states[accepted], scores[accepted] = tried[accepted], tried_scores[accepted]

    quaternions, rates = motions(states)
    best = int(np.argmax(scores))
    turns = (Rotation.from_quat(quaternions[best]).inv() * Rotation.from_quat(quaternions)).as_rotvec()
    return lcsim.Solution(quaternions[best], rates[best], covariance=np.cov(np.hstack([turns, rates]).T))
