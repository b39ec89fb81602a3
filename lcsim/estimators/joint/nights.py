"""The joint filter from night to night: finding the attitude again, or admitting that it is lost."""

from itertools import pairwise, starmap

import numpy as np
from scipy.linalg import block_diag

from lcsim.arrays import Bools, Floats
from lcsim.estimators.joint.cloud import Cloud
from lcsim.estimators.joint.excitation import without_false_nutation
from lcsim.estimators.joint.retries import joined, settled_run
from lcsim.estimators.joint.sweeps import Belief, FilterSweeps, FilterTrace, night_ends
from lcsim.estimators.residuals import chi2_limit
from lcsim.world.rotation import grp_between

_WIDE = np.radians(45)
"""With a sigma this large, the first attitude that fits may be a twin half a turn from the truth."""
_RANKED_ON = 12
"""So many of the night's first detections rank the cloud's members."""
_TRIED_ON = 40
"""A start must explain so many of them."""
_LEAST_DETECTIONS = 20
"""Too many rotations would explain a night with fewer."""
_START_TURN = 0.1
"""The sigma of a start's attitude, which need only span the distance to the next member."""
_START_RATE_REL = 0.03
"""The same for its rate."""
_SAME_TURN = np.radians(30)
"""Runs that end this near each other are one."""
_MOST_RIVALS = 6
"""So many distinct runs are followed."""
_RIVAL_STARTS = 3
"""Each of those gets so many starts."""


class _Lock:
    """Whether a run explains the brightness, allowing for a model that fitted the first night only roughly."""

    def __init__(self, sweeps: FilterSweeps, first: FilterTrace, detected: Bools) -> None:
        level = np.sqrt(first.innovation_chi2 / max(detected[sweeps.rows].sum(), 1))
        self.detected, self.allowance = detected, max(sweeps.model.noise_allowance, level)

    def explains(self, sweeps: FilterSweeps, innovation_chi2: float) -> bool:
        return innovation_chi2 <= chi2_limit(int(self.detected[sweeps.rows].sum()), self.allowance)

    def holds(self, sweeps: FilterSweeps, run: FilterTrace) -> bool:
        return run.settled and self.explains(sweeps, run.innovation_chi2)


def _start_at(member: Floats, prior: Belief) -> Belief:
    """A member's rotation, held narrowly, with the prior's other states."""
    sigmas = np.repeat([_START_TURN, _START_RATE_REL * np.linalg.norm(member[3:6])], 3)
    others = np.linalg.qr(prior.root[6:].T).R.T
    return Belief(
        prior.quaternion, np.append(member[:6], prior.mean[6:]), block_diag(np.diag(sigmas), others)
    )


def _rivals(opening: FilterSweeps, members: Floats, lock: _Lock) -> list[FilterTrace]:
    """The distinct runs from these members that explain a night's opening, the best first."""
    rivals: list[FilterTrace] = []

    def is_new(run: FilterTrace) -> bool:
        turns = (grp_between(rival.quaternions[-1], run.quaternions[-1]) for rival in rivals)
        return bool(np.isfinite(run.innovation_chi2)) and all(
            np.linalg.norm(turn) > _SAME_TURN for turn in turns
        )

    for member in members:
        run = opening.unscented(_start_at(member, opening.prior), opening.settings.underweighting)
        if is_new(run) and lock.holds(opening, run := opening.refined(run)) and is_new(run):
            rivals.append(run)
    return sorted(rivals, key=lambda run: run.innovation_chi2)[:_MOST_RIVALS]


def _followed(
    night: FilterSweeps, opening: FilterSweeps, rival: FilterTrace, lock: _Lock, rng: np.random.Generator
) -> FilterTrace:
    """A run through the opening, continued to the end of the night. Most are wrong, so few retries are spent."""
    if opening.rows == night.rows:
        return rival
    if (prior := opening.carried_on(rival, rng)) is None:
        return joined([rival], finished=False)
    rest = night.over(slice(opening.rows.stop, night.rows.stop), prior)
    rest.settings = rest.settings.model_copy(update={"starts": min(rest.settings.starts, _RIVAL_STARTS)})
    return night.refined(joined([rival, settled_run(rest, lock.detected, rng)], finished=True))


def _reacquired(
    sweeps: FilterSweeps, rows: slice, cloud: Cloud, lock: _Lock, rng: np.random.Generator
) -> FilterTrace | None:
    """Start from the members that best predict the night's opening.

    Every run is refined from the same prior, so its chi-square weighs a twin against the prediction too.
    """
    seen = rows.start + np.flatnonzero(lock.detected[rows])
    if len(seen) < _LEAST_DETECTIONS:
        return None
    prior, members = cloud.gathered()
    best = members[np.argsort(cloud.misfits(seen[:_RANKED_ON]))[: sweeps.settings.starts]]
    night = sweeps.over(rows, prior)
    opening = sweeps.over(slice(rows.start, int(seen[_TRIED_ON])), prior) if len(seen) > _TRIED_ON else night
    runs = [_followed(night, opening, rival, lock, rng) for rival in _rivals(opening, best, lock)]
    runs.append(night.refined(night.unscented(prior, night.settings.underweighting)))
    for run in sorted(runs, key=lambda run: run.innovation_chi2):
        if lock.holds(night, run) and lock.explains(night, night.retraced(run)):
            return without_false_nutation(night, run)
    return None


def _is_wide(prior: Belief) -> bool:
    return bool(np.linalg.norm(prior.root[:3], 2) > _WIDE)


def night_by_night(sweeps: FilterSweeps, detected: Bools, rng: np.random.Generator) -> FilterTrace:
    """Each night's answer is the next one's prior. Once the attitude is lost, a cloud takes that answer's place."""

    def tracked(night: FilterSweeps) -> FilterTrace:
        return without_false_nutation(night, settled_run(night, detected, rng))

    first, *later = starmap(slice, pairwise([0, *night_ends(sweeps.track)]))
    sweeps = sweeps.over(first, sweeps.prior)
    runs = [tracked(sweeps)]
    lock, cloud = _Lock(sweeps, runs[0], detected), None
    for rows in later:
        refuted = False
        if cloud is None:
            if (prior := sweeps.carried_on(runs[-1], rng)) is None:
                return joined(runs, finished=False)
            night = sweeps.over(rows, prior)
            can_search = runs[0].settled and detected[rows].any()
            if not (can_search and _is_wide(prior)):
                run = tracked(night)
                if not can_search or lock.holds(night, run):
                    sweeps, runs = night, [*runs, run]
                    continue
                refuted = True
            cloud = Cloud(sweeps, runs[-1], rng)
        if not (np.isfinite(runs[-1].innovation_chi2) and cloud.move_to(rows.start)):
            return joined(runs, finished=False)
        if refuted:  # a narrow prediction that the night contradicts was too narrow
            cloud.loosen(_START_TURN, _START_RATE_REL)
        found = _reacquired(sweeps, rows, cloud, lock, rng)
        runs.append(found or cloud.on_angles_alone(rows))
        if found:
            sweeps, cloud = sweeps.over(rows, sweeps.prior), None
    return joined(runs, finished=True)
