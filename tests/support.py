"""Small scenarios and samples that many tests share."""

import numpy as np
from scipy.spatial.transform import Rotation
from typer.testing import CliRunner

from lcsim.campaign.definition.campaign import Campaign
from lcsim.cli import app
from lcsim.world.motion import Trajectory

VANGUARD_TLE = (
    "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753\n"
    "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667\n"
)
NEAR = {"attitude_error_deg": 2, "rate_error_rel": 0.01}
SPINNING_BOX = {
    "object": {"shape": "box"},
    "orbit": {"preset": "leo"},
    "observation": {"duration_s": 120, "noise_mag": 0.03},
    "estimator": {"kind": "ukf", "guess": NEAR},
}


def campaign(**changes):
    """The spinning box, with changes whose keys have __ for dots."""
    return Campaign.load(
        SPINNING_BOX, overrides={key.replace("__", "."): value for key, value in changes.items()}
    )


def rows(loaded, count, cell=0):
    return [loaded.record(loaded.cells[cell], replicate).trial for replicate in range(count)]


def share(records, column):
    return np.mean([bool(record[column]) for record in records])


def lcsim(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def random_directions(rng, count):
    """Rows of a Sun and an observer direction."""
    return unit(rng.normal(size=(count, 2, 3))).reshape(count, 6)


def still(count):
    return Trajectory.of(np.tile([0, 0, 0, 1.0], (count, 1)), np.zeros((count, 3)))


def random_motion(rng, count):
    return Trajectory.of(Rotation.random(count, rng).as_quat(), np.zeros((count, 3)))
