"""What an estimator is told of the truth, and how leniently it is judged, in sentences for a summary."""

from collections.abc import Iterator, Sequence

import numpy as np

from lcsim.scenario.bodies import build_body
from lcsim.scenario.sensing.build import DEFAULT_NOISE_MAG
from lcsim.scenario.shapes import Files
from lcsim.trials.plan import Plan
from lcsim.trials.remarks.advice import sample_truth
from lcsim.words import listed
from lcsim.world.body.body import Body

_BODY_KEYS = ("object.shape", "object.material")
_LENIENT_ALLOWANCE = 1.5


def _finishes(body: Body) -> set[tuple[str, object]]:
    """Each label with its materials, which can be compared even between bodies of different sizes."""
    pairs = set(zip(body.shape.labels, body.material_index.tolist(), strict=True))
    return {(label * (len(body.materials) > 1), body.materials[index]) for label, index in pairs}


def _typical_noise(plan: Plan, files: Files) -> float:
    """In magnitudes; NaN if nothing is seen."""
    given = plan.scenario.observation
    if (
        given.noise_counts is None
        and not given.has_camera
        and (given.noise_mag is not None or not given.file)
    ):
        return DEFAULT_NOISE_MAG if given.noise_mag is None else given.noise_mag
    if (truth := sample_truth(plan.scenario, files)) is None:
        return np.nan
    return float(np.nanmedian(truth.observe(np.random.default_rng(0)).magnitude_sigmas))


def fits_of_materials(plan: Plan, files: Files) -> Iterator[str]:
    """How well each measured material follows its table."""
    measured = plan.scenario.object.measured_materials(files) | (
        plan.estimator.measured_materials(files) if plan.estimator else {}
    )
    for name, fit in measured.items():
        yield (
            f"The material of {name} is fitted to {fit.used:,} of its {fit.given:,} values, "
            f"and leaves {fit.rms_mag:.2f} mag RMS."
        )


def told(plan: Plan, files: Files, drawn: Sequence[str]) -> Iterator[str]:
    """`drawn` are the dotted keys that differ from trial to trial."""
    yield from fits_of_materials(plan, files)
    if (estimator := plan.estimator) is None:
        return
    if not estimator.needs_body:
        yield f"The estimator was told {listed(list(estimator.told(plan.scenario)))}, and nothing of the body."
        return
    real, believed = (build_body(plan.scenario.object, files, each) for each in (None, estimator))
    same_shape, same_materials = (
        real.shape.digest == believed.shape.digest,
        _finishes(real) == _finishes(believed),
    )
    if own := [key for key in drawn if key.startswith(("estimator.shape", "estimator.material"))]:
        same_shape &= not any(key.startswith("estimator.shape") for key in own)
        same_materials &= not any(key.startswith("estimator.material") for key in own)
    same_shape &= not (estimator.body_error_rel or real.tracks_sun)
    same_materials &= not (estimator.body_error_rel or plan.scenario.object.finishes)
    if error := estimator.body_error_rel:
        body = f"a body whose lengths and materials are up to {error:.0%} off"
        table = plan.scenario.object
        has_parts = table.has_untold_parts or any(key.startswith("object.appendages") for key in drawn)
        if untold := ["finishes"] * bool(table.finishes) + ["other parts"] * has_parts:
            body += f" (but not the object's {listed(untold, 'or')})"
    elif same_shape and same_materials:
        body = "the exact shape and materials"
    elif same_shape or same_materials:
        body = (
            "the exact shape with other materials" if same_shape else "the exact materials on another shape"
        )
    else:
        body = "another shape and other materials"
    inherited = [key for key in drawn if key.startswith(_BODY_KEYS[not same_shape : 1 + same_materials])]
    phrases = [
        body,
        *([f"each trial's own {listed(inherited)}"] if inherited else []),
        *estimator.told(plan.scenario),
    ]
    best_case = " That is a best case, since no real object matches its model." * (
        same_shape and same_materials
    )
    yield f"The estimator was told {listed(phrases)}.{best_case}"
    if estimator.refined:
        yield f"It refined the body's {listed(estimator.refined)}, and a fit may leave the model error that it shows."
    if (error := estimator.model_error_mag) and error > (noise := _typical_noise(plan, files)):
        yield (
            f"Its model_error_mag of {error:g} exceeds the noise of {noise:.2g} mag. Any answer within about "
            f"{np.hypot(error, noise):.2g} mag RMS then fits: see residual_rms_mag."
        )
    if (allowance := plan.scoring.noise_allowance) > _LENIENT_ALLOWANCE:
        yield f"With scoring.noise_allowance = {allowance:g}, residuals that many times the noise count as a fit."
