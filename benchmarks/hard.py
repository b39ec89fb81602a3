"""The search's hard cases, each against the same tumbler in one plain pass; and getting a large mesh ready."""

import time
from typing import Any

import numpy as np
import trimesh

from benchmarks.harness import Row, best_time
from lcsim.campaign.definition.campaign import Campaign
from lcsim.formats.meshes.reader import read_mesh
from lcsim.formats.source import Source
from lcsim.threads import on_every_core
from lcsim.world.shadows import cache, sample_points

TRIALS = 40
TUMBLER = {
    "seed": 7,
    "object": {
        "shape": {"kind": "box", "size_m": [3.1, 1.7, 2.3]},
        "material": {"diffuse": 0.4, "exponent": 17.5},
        "inertia": "random",
    },
    "orbit": {"preset": "meo"},
    "attitude": {"rate_rad_s": {"magnitude": {"uniform": [0.1, 0.3]}}},
    "estimator": {"kind": "search", "model": "tumble"},
}
CASES: dict[str, dict[str, Any]] = {
    "A tumbler in one pass": {},
    "A tumbler over three nights": {"observation.passes": 3, "observation.pass_spacing_s": 72_000},
    "Glints of exponent 1,000": {
        "object.material": {"diffuse": 0.05, "specular": 0.6, "exponent": 1000},
        "observation.exposure_s": 0.2,
    },
    "A curve that nothing fits": {"object.finishes": {}},
}


def _searches() -> list[Row]:
    rows: list[Row] = []
    for name, overrides in CASES.items():
        campaign = Campaign.load(TUMBLER, overrides=overrides)
        _, *trials = (campaign.record(campaign.cells[0], each).trial for each in (0, *range(TRIALS)))
        median, recovered = (
            np.median([row["cpu_s"] for row in trials]),
            sum(row["recovered"] for row in trials),
        )
        label = f"{name}: median, with {recovered} of {TRIALS} recovered"
        rows.append(Row(label, median, "s", "one pass", median / (rows[0].value if rows else median)))
    return rows


def _quickstart() -> Row:
    campaign = Campaign.load("quickstart")
    keys = [(cell, replicate) for cell in campaign.cells for replicate in range(10)]
    whole = best_time(lambda: [campaign.record(*key) for key in keys]) / len(keys)
    estimating = np.mean([campaign.record(*key).trial["estimator_cpu_s"] for key in keys])
    return Row("A trial of the quickstart", 1e3 * whole, "ms", "its estimator alone", whole / estimating)


def _mesh() -> Row:
    """A thicket of thin rods, which is what makes real meshes slow."""
    ends = np.random.default_rng(0).uniform(-3, 3, (500, 2, 3))
    rods = trimesh.util.concatenate(
        [trimesh.creation.cylinder(0.02, segment=each, sections=24) for each in ends]
    )
    source, start = Source("rods.stl", rods.export(file_type="stl")), time.monotonic()
    shape = read_mesh(source)
    reading = time.monotonic() - start
    sample_points.disk_cached = lambda _, make: make()  # type: ignore[assignment]
    with on_every_core():
        sample_points.mask_table(shape)
    sample_points.disk_cached, whole = cache.disk_cached, time.monotonic() - start
    return Row(f"Preparing {len(shape):,} facets, on every core", whole, "s", "reading them", whole / reading)


def run() -> list[Row]:
    return [*_searches(), _quickstart(), _mesh()]
