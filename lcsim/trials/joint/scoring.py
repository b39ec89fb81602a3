"""Judging the joint filter, block by block, against the truth and against its own covariance."""

from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats
from lcsim.estimators.interface import Estimate, Solution
from lcsim.estimators.joint.model import JointModel
from lcsim.estimators.joint.settings import FACET_BLOCKS
from lcsim.measures import Row
from lcsim.trials.scoring import Score, inertia_error
from lcsim.world import rotation
from lcsim.world.body.body import Body
from lcsim.world.body.surface import finish_of
from lcsim.world.body.twins import History, Twin
from lcsim.world.shape.mass import euler_ratios
from lcsim.world.truth import Truth


class Errors(NamedTuple):
    """Estimate less truth, and the filter's own standard deviation: a row a sample, a column a state."""

    errors: Floats
    sigmas: Floats


def _facet_values(body: Body) -> dict[str, Floats]:
    areas, albedos, _ = finish_of(body)
    return {"albedo_area": albedos * areas, "area": areas, "albedo": albedos}


def _true_facet_values(truth: Truth, model: JointModel, twin: Twin) -> dict[str, Floats]:
    """In the order of the filter's facets. There are none if the filter's shape has another count of them."""
    shape = truth.body.shape
    if len(shape) != len(model.body.shape):
        return {}
    places = np.stack([shape.normals, shape.centroids / np.linalg.norm(shape.extent)], axis=1)
    order = np.argmin(np.sum((places[:, None] - places @ twin.body) ** 2, axis=(2, 3)), axis=1)
    return {block: values[order] for block, values in _facet_values(truth.body).items()}


def _true_states(truth: Truth, model: JointModel, twin: Twin, last: dict[str, Floats]) -> dict[str, Floats]:
    """Every block but the attitude."""
    state = np.zeros(model.size)
    if "principal_axes" in last:
        state[model.rows["principal_axes"]] = last["principal_axes"]
    states = model.inertia_states(twin.inertia(truth.inertia), model.axes_of(state))
    states["orbit"] = truth.orbit_states
    states["mass"] = np.log([truth.mass / model.guessed.mass])
    if set(FACET_BLOCKS) & set(model.blocks):
        guessed = _facet_values(model.body)
        states |= {
            block: np.log(true / guessed[block])
            for block, true in _true_facet_values(truth, model, twin).items()
        }
    return states


def block_errors(truth: Truth, model: JointModel, estimate: Estimate, best: Score) -> dict[str, Errors]:
    """In the filter's own states, against the twin of the truth that is nearest its solution."""
    assert estimate.history is not None
    twin = Twin("truth", np.eye(3), np.eye(3)) if best.match.twin.kind == "truth" else best.match.twin
    history, true = estimate.history(), twin.of(History.of(truth.trajectory))
    turns = rotation.grp_between(rotation.quaternion_of(true.attitudes), history.quaternions)
    sigmas = np.hstack([history.attitude_sigmas, history.rate_sigmas])
    errors = {"attitude": Errors(np.hstack([turns, history.rates - true.rates]), sigmas)}
    last = {block: states[-1] for block, (states, _) in history.blocks.items()}
    true_states = _true_states(truth, model, twin, last)
    for block, (states, sigmas) in history.blocks.items():
        if block in true_states:
            errors[block] = Errors(states - true_states[block], sigmas)
    return {block: errors[block] for block in model.blocks if block in errors}


def _consistency(name: str, found: Errors, covariance: Floats) -> Row:
    """NEES at the last sample, worked in standard deviations so that the scales do not matter."""
    sigmas = np.sqrt(covariance.diagonal())
    scaled = found.errors[-1] / sigmas
    weighted = np.linalg.lstsq(covariance / np.outer(sigmas, sigmas), scaled, rcond=1e-16)[0]
    return {
        f"nees_{name}": float(scaled @ weighted),
        f"nees_{name}_dof": len(scaled),
        f"within_3_sigma_{name}": float(np.mean(np.abs(found.errors) <= 3 * found.sigmas)),
    }


def _size(vector: Floats) -> float:
    return float(np.linalg.norm(vector))


def _accuracy(truth: Truth, solution: Solution, model: JointModel, errors: dict[str, Errors]) -> Row:
    """At the last sample. An error is a vector's length, and a sigma is that along its least certain axis."""
    row = {}
    extras = {name: np.array(value) for name, value in solution.extras.items()}

    def widest(block: str, first: int = 0, axes: Floats | None = None) -> float:
        rows = slice(model.rows[block].start + first, model.rows[block].start + first + 3)
        axes = np.eye(3) if axes is None else axes
        return float(np.sqrt(np.linalg.eigvalsh(axes @ solution.covariance[rows, rows] @ axes.T)[-1]))

    if "attitude" in errors:
        row["attitude_sigma_deg"] = np.degrees(widest("attitude"))
        row["rate_sigma_rad_s"] = widest("attitude", 3)
    if "orbit" in errors:
        row["position_error_m"], row["velocity_error_m_s"] = map(
            _size, np.split(errors["orbit"].errors[-1], 2)
        )
        row["position_sigma_m"], row["velocity_sigma_m_s"] = widest("orbit"), widest("orbit", 3)
        row["position_sigma_across_m"] = widest("orbit", 0, truth.geometry.observation_frame(-1)[1:])
    if "inertia" in errors:
        true_size = _size(euler_ratios(np.linalg.eigvalsh(truth.inertia)))
        row["inertia_sigma_rel"] = np.divide(_size(extras["euler_ratio_sigmas"]), true_size or np.nan)
    if "principal_axes" in errors:
        row["principal_axes_error_deg"] = np.degrees(_size(errors["principal_axes"].errors[-1]))
        row["principal_axes_sigma_deg"] = np.degrees(widest("principal_axes"))
    if "mass" in errors:
        row |= {
            name: float(extras[name]) for name in ("mass_kg", "mass_sigma_rel", "mass_sigma_with_albedo_rel")
        }
        row["mass_error_rel"] = abs(row["mass_kg"] / truth.mass - 1)
    for block in errors.keys() & FACET_BLOCKS:
        row[f"{block}_error_rel"] = np.sqrt(np.mean(np.expm1(errors[block].errors[-1]) ** 2))
        row[f"{block}_sigma_rel"] = np.sqrt(np.mean(errors[block].sigmas[-1] ** 2))
    return row


def joint_columns(truth: Truth, model: JointModel, estimate: Estimate, scores: list[Score]) -> Row:
    row = {}
    if "inertia" in model.blocks:
        row["guess_inertia_error_rel"] = inertia_error(np.diag(model.moments), truth.inertia)
    if "mass" in model.blocks:
        row |= {"true_mass_kg": truth.mass, "guess_mass_error_rel": abs(model.guessed.mass / truth.mass - 1)}
    if not scores:
        return row
    errors, covariance = block_errors(truth, model, estimate, scores[0]), estimate.solutions[0].covariance
    if errors:
        rows = np.r_[tuple(model.rows[block] for block in errors)]
        whole = Errors(*(np.hstack(parts) for parts in zip(*errors.values(), strict=True)))
        row |= _consistency("state", whole, covariance[np.ix_(rows, rows)])
    for block, found in errors.items():
        row |= _consistency(block, found, covariance[model.rows[block], model.rows[block]])
    return row | _accuracy(truth, estimate.solutions[0], model, errors)
