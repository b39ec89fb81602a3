"""What is done once before a campaign, in place of failing or repeating it in every trial."""

import warnings
from collections.abc import Mapping

from lcsim._kernels.jit import cache_root, is_compiling
from lcsim.arrays import Ints
from lcsim.errors import InputWarning
from lcsim.scenario.bodies import build_body, inertia_matrix
from lcsim.scenario.shapes import Files
from lcsim.scenario.streams import Streams
from lcsim.scenario.views import build_view, pass_finder
from lcsim.studies.plan import Plan
from lcsim.world.body import Body
from lcsim.world.geometry import Geometry
from lcsim.world.mass import is_physical
from lcsim.world.prepared import adopt_tables, export_tables

__all__ = ["adopt_tables", "cache_root", "check_inputs", "is_compiling", "prepare_tables"]


def _bodies(plan: Plan, files: Files) -> list[Body]:
    bodies = [build_body(plan.scenario.object, files)]
    if plan.estimator is not None:
        bodies.append(build_body(plan.estimator.over(plan.scenario.object), files, "estimator"))
    return bodies


def check_inputs(plan: Plan, files: Files) -> None:
    """Read the files and build the bodies and the orbit, so that their errors come first."""
    _bodies(plan, files)
    if plan.scenario.observation.file:
        from lcsim.scenario.doubts import doubts  # the light-curve readers are slow to import

        view = build_view(plan.scenario, files, Streams(""))
        assert view.curve is not None
        for doubt in doubts(view.curve, view.orbit, Geometry.of_orbit(view.track, view.orbit)):
            warnings.warn(doubt, InputWarning, stacklevel=1)
    else:
        pass_finder(plan.scenario, files)
    for study in plan.studies.values():
        if hasattr(study, "check_inputs"):
            study.check_inputs(files)
    given = plan.scenario.object.inertia
    if isinstance(given, tuple) and not is_physical(inertia_matrix(given)):
        warnings.warn(
            "object.inertia: no real body has one principal moment above the sum of the other two. "
            "It is used as given.",
            InputWarning,
            stacklevel=1,
        )


def prepare_tables(plans: list[Plan], files: Files) -> Mapping[str, Ints]:
    """Make the shadow tables that are slow to make, for workers to `adopt_tables`."""
    for plan in plans:
        for body in _bodies(plan, files):
            body.kernel_inputs()
    return export_tables()
