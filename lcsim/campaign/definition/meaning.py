"""What a definition means, whichever of its defaults are written out."""

import warnings
from typing import Any

from lcsim.campaign.definition.campaign import Campaign
from lcsim.campaign.definition.cells import Cell
from lcsim.campaign.definition.document import fingerprint
from lcsim.errors import InputError
from lcsim.scenario.bodies import build_body
from lcsim.scenario.sensing.build import DEFAULT_LIMITING_MAG, DEFAULT_NOISE_MAG
from lcsim.scenario.sensing.table import ObservationTable
from lcsim.scenario.shapes import Files
from lcsim.trials.plan import Plan

_INHERITED = {"shape", "material", "materials", "shadows"}
"""Writing out a default here stops it being inherited, so it is the bodies that are compared."""


def _observation(plan: ObservationTable) -> dict[str, Any]:
    found = plan.model_dump() | {"has_camera": plan.has_camera}
    if not plan.has_camera and plan.noise_counts is None:
        found["limiting_mag"] = DEFAULT_LIMITING_MAG if plan.limiting_mag is None else plan.limiting_mag
        if plan.noise_mag is None and not plan.file:
            found["noise_mag"] = DEFAULT_NOISE_MAG
    return found


def _of_plan(plan: Plan, files: Files) -> list[Any]:
    """Two plans that give equal lists give the same trials."""
    scenario, estimator = plan.scenario, plan.estimator
    bodies = [build_body(scenario.object, files, believed) for believed in (None, estimator)]
    shape = (estimator and estimator.shape) or scenario.object.shape
    if estimator and estimator.needs_body and not estimator.needs_guess:
        estimator = estimator.model_copy(update={"max_rate_rad_s": estimator.rate_bound})
    return [
        scenario.model_dump(exclude={"object": _INHERITED - {"shape"}, "observation": True}),
        _observation(scenario.observation),
        [(each.shape.digest, each.materials, each.material_index.tolist(), each.shadows) for each in bodies],
        estimator and (estimator.model_dump(exclude=_INHERITED), shape and shape.model_dump()),
        {name: study.model_dump() for name, study in plan.studies.items()},
        plan.scoring.model_dump(),
        plan.output.model_dump(),
    ]


def _sought(campaign: Campaign) -> dict[str, Any] | None:
    """All that decides where a threshold places its trials."""
    sought = campaign.header.threshold
    return sought.model_dump(exclude={"half_width"}) if sought else None


def means_the_same(definition: dict[str, Any], campaign: Campaign) -> bool:
    """Whether each of its cells that the campaign has too would give the same trials there."""

    def meaning(cell: Cell) -> list[Any]:
        draws = sorted((each.key, fingerprint(each.table)) for each in cell.distributions)
        return [cell.stream, cell.sampling, draws, *(_of_plan(plan, campaign.files) for plan in cell.plans)]

    now = {cell.id: cell for cell in campaign.cells}
    try:
        with warnings.catch_warnings(action="ignore"):
            # The rows of any draws are compared apart, and their file may have another name by now.
            draws = {"draws": campaign.document["draws"]} if "draws" in definition else {}
            earlier = Campaign(definition | draws, campaign.files, "")
            cells = (cell for cell in earlier.cells if cell.id in now)
            is_alike = _sought(earlier) == _sought(campaign)
            return is_alike and all(meaning(cell) == meaning(now[cell.id]) for cell in cells)
    except (InputError, KeyError):  # it names a file that the campaign no longer has
        return False
