"""On a new machine, compiling the search's largest kernel in a second process while this one compiles the rest."""

import contextlib
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from lcsim._kernels.batch import marquardt
from lcsim._kernels.optics.photometry import SAMPLE_COLUMNS
from lcsim.estimators.pipeline.rotation.hypotheses import hypotheses
from lcsim.estimators.pipeline.rotation.rigid import Rotation
from lcsim.estimators.pipeline.solvers.rigid import FitProblem, RigidSolver, SolverOptions
from lcsim.estimators.samples import Samples
from lcsim.machine import cache_root, can_lock
from lcsim.threads import thread_count
from lcsim.world.body.body import Body
from lcsim.world.body.material import Material
from lcsim.world.shape import primitives
from lcsim.world.shape.shape import Shape


def compile_coarse_fit(*, shaded: bool) -> None:
    """By fitting nothing. A kernel's code depends only on whether the body has shadows."""
    plate = primitives.plate((1.0, 1.0))
    shape = Shape.joined([plate, plate.placed(position=(0, 0, 1))]) if shaded else plate
    no_model: Any = None
    window = FitProblem(
        Samples(np.zeros((1, SAMPLE_COLUMNS)), True, 0.0), 0, Body.uniform(shape, Material(), "exact")
    )
    RigidSolver(no_model, 1.0).descend(
        hypotheses(np.array([0, 0, 0, 1.0]), np.ones(3), np.eye(3)),
        window,
        Rotation("spin"),
        SolverOptions(iterations=0, dtype=np.float32),
    )


@contextlib.contextmanager
def compiling_ahead(body: Body) -> Iterator[None]:
    """If the helper fails, this process simply compiles the kernel when it comes to need it."""
    dispatcher: Any = marquardt.descend
    if (
        thread_count() == 1
        or not can_lock(cache_root())
        or any(Path(dispatcher.stats.cache_path).glob("*.nbi"))
    ):
        yield
        return
    shaded = body.shadow_method not in ("convex", "none")
    command = [
        sys.executable,
        "-P",
        "-c",
        f"import {__name__} as ahead; ahead.compile_coarse_fit(shaded={shaded})",
    ]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as helper:
        try:
            yield
        finally:
            helper.terminate()
