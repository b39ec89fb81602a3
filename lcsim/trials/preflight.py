"""What is done once before a campaign, in place of failing or repeating it in every trial."""

from collections.abc import Mapping

from lcsim._kernels.jit import cache_root, is_compiling
from lcsim.arrays import Ints
from lcsim.scenario.bodies import build_body
from lcsim.scenario.schedule import pass_finder
from lcsim.scenario.shapes import Files
from lcsim.trials.advice import advise_on_estimator, advise_on_world
from lcsim.trials.plan import Plan
from lcsim.world.body.body import Body
from lcsim.world.shadows.cache import adopt_tables, export_tables

__all__ = ["adopt_tables", "advise_on_estimator", "cache_root", "is_compiling"]  # for the runner


def _bodies(plan: Plan, files: Files) -> list[Body]:
    bodies = [build_body(plan.scenario.object, files)]
    if plan.estimator is not None:
        bodies.append(build_body(plan.estimator.over(plan.scenario.object), files, "estimator"))
    return bodies


def check_inputs(plan: Plan, files: Files) -> None:
    """Read the files and build the bodies and the orbit, so that their errors come first."""
    _bodies(plan, files)
    if not plan.scenario.observation.file:
        pass_finder(plan.scenario, files)
    for analysis in plan.analyses:
        analysis.check_inputs(files)
    advise_on_world(plan, files)


def prepare_tables(plans: list[Plan], files: Files) -> Mapping[str, Ints]:
    """Make the shadow tables that are slow to make, for workers to `adopt_tables`."""
    for plan in plans:
        for body in _bodies(plan, files):
            body.kernel_inputs()
    return export_tables()
