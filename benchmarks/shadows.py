"""Self-shadowing on the box-wing: exact against Shapely, and what the quicker methods cost and lose."""

import numpy as np

from benchmarks.forward import MATERIAL, SAMPLES, kernel_time, tumble
from benchmarks.harness import Row, best_time
from lcsim.world.body.body import Body
from lcsim.world.rotation import matrix_of
from lcsim.world.shape import primitives
from tests.reference.shadows import open_areas
from tests.support import random_directions, still

_SHAPELY_SAMPLES = 60


def run() -> list[Row]:
    shape = primitives.box_wing([1, 1, 1], [1, 0.5], 0)
    bodies = {method: Body.uniform(shape, MATERIAL, method) for method in ("exact", "fast", "points", "none")}
    each = {method: kernel_time(body, SAMPLES) / SAMPLES for method, body in bodies.items()}
    motion, directions = tumble(_SHAPELY_SAMPLES)
    in_body = directions.reshape(-1, 2, 3) @ matrix_of(motion.quaternions)
    shapely = best_time(lambda: [open_areas(shape.polygons(), *pair) for pair in in_body]) / _SHAPELY_SAMPLES
    rows = [
        Row(
            "Box-wing, exact shadows",
            1e-3 / each["exact"],
            "k samples/s",
            "speed of Shapely",
            shapely / each["exact"],
        ),
        Row(
            "Box-wing, fast shadows",
            1e-3 / each["fast"],
            "k samples/s",
            "cost without shadows",
            each["fast"] / each["none"],
        ),
        Row(
            "Box-wing, sample points",
            1e-3 / each["points"],
            "k samples/s",
            "cost of exact",
            each["points"] / each["exact"],
        ),
    ]
    directions = random_directions(np.random.default_rng(0), SAMPLES)
    directions = directions[np.sum(directions[:, :3] * directions[:, 3:], axis=1) > 0]
    flux = {method: body.brightness(still(len(directions)), directions) for method, body in bodies.items()}
    errors = {
        method: np.percentile(np.abs(flux[method] / flux["exact"] - 1), [50, 95])
        for method in ("fast", "points", "none")
    }
    for method in ("fast", "points"):
        for level, error, ignoring in zip(
            ("median", "95th percentile"), errors[method], errors["none"], strict=True
        ):
            rows.append(
                Row(
                    f"Flux error of `{method}`, {level}",
                    100 * error,
                    "%",
                    "error without shadows",
                    error / ignoring,
                )
            )
    return rows
