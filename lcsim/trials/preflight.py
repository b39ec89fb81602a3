"""What is done once before a campaign, in place of failing or repeating it in every trial."""

from collections.abc import Iterator, Mapping

from lcsim._kernels.jit import is_compiling
from lcsim.arrays import Ints
from lcsim.scenario.bodies import build_body
from lcsim.scenario.shapes import Files
from lcsim.trials.plan import Plan
from lcsim.trials.remarks import advice
from lcsim.world.body.body import Body
from lcsim.world.shadows.cache import adopt_tables, export_tables

__all__ = ["adopt_tables", "is_compiling"]  # for the runner


def _bodies(plan: Plan, files: Files) -> list[Body]:
    return [build_body(plan.scenario.object, files, believed) for believed in (None, plan.estimator)]


def check_inputs(plan: Plan, files: Files, *, simulate: bool = True) -> Iterator[str]:
    """Read the files and build the bodies and the orbit, so that their errors come first. Yield doubts about them.

    Photon noise, saturation and the span of an attitude file can be judged only against a curve,
    which is made if `simulate` allows.
    """
    _bodies(plan, files)
    for analysis in plan.analyses:
        analysis.check_inputs(files)
    scenario = plan.scenario
    yield from advice.about_the_body(plan, files)
    yield from advice.about_the_view(scenario, files)
    given = scenario.observation
    needs_curve = (
        given.noise_counts or given.has_camera or given.saturation_mag is not None or scenario.attitude.file
    )
    if simulate and needs_curve:
        one_pass = scenario.model_copy(
            update={"observation": given.model_copy(update={"passes": 1, "earthshine": False})}
        )
        if truth := advice.sample_truth(scenario if scenario.attitude.file else one_pass, files):
            yield from advice.about_the_noise(truth, given.telescope.gain)


def prepare_tables(plans: list[Plan], files: Files) -> Mapping[str, Ints]:
    """Make the shadow tables that are slow to make, for workers to `adopt_tables`."""
    for plan in plans:
        for body in _bodies(plan, files):
            body.kernel_inputs()
    return export_tables()
