"""The calibration under which the real errors of many trials are likeliest."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logsumexp

from lcsim.arrays import Floats
from lcsim.estimators.confidence import LEVEL
from lcsim.estimators.pipeline.calibration import (
    ANY_AXIS,
    CONSTANT,
    ErrorModel,
    Errors,
    FitCalibration,
    LogLogistic,
    Terms,
)
from lcsim.estimators.pipeline.weighing.clues import CLUES

Record = dict[str, Any]
"""As `records.record_of` makes it."""

FACTOR_SIGMAS = {"sharpness": 0.1, "widening": 0.15, "missed": 0.7}
"""Of the prior on a factor, for a clue that has been scaled to a standard deviation of 1. Wider ones do worse
on trials that are held out."""
_FIRST_GUESS = {"sharpness": 2.0, "odds": 1.0, "widening": 1.0, "steepness": 0.7, "missed": -1.5, "far": -1.0}
_LOG_STEEPNESSES = 0.0, 2.0
_NUDGE = 1e-5


def scaled_errors(quantity: str, errors: Any) -> Floats:
    """An angle is modelled by the tangent of its half, which has no upper limit."""
    errors = np.clip(np.nan_to_num(errors, nan=np.pi / 2), 1e-10, 3.14)
    return errors if quantity == "speed" else np.tan(errors / 2)


def teaches(record: Record, quantity: str) -> bool:
    """A spin that was held took its errors from the other kind of fit."""
    return quantity == "attitude" or not record["is_held"]


def _padded(rows: Sequence[Sequence[float]], filler: float) -> Floats:
    """With a column for each trial."""
    table = np.full((max(map(len, rows)), len(rows)), filler, float)
    for column, own in enumerate(rows):
        table[: len(own), column] = own
    return table


class Likelihood:
    """Each part of the model, such as "axis missed", is a number for each trial that is linear in its clues."""

    def __init__(self, records: Sequence[Record]) -> None:
        self.records, self.names, self.quantities = records, [*records[0]["clues"]], [*records[0]["errors"]]
        self.clues = np.array([[each["clues"][name] for name in self.names] for each in records])
        self.means, self.scales = self.clues.mean(axis=0), self.clues.std(axis=0) + 1e-3
        self.design = np.column_stack([np.ones(len(records)), (self.clues - self.means) / self.scales])
        self.leads, self.log_odds = (
            _padded([each[key] for each in records], 0) for key in ("leads", "log_odds")
        )
        self.absent = _padded([[0] * len(each["leads"]) for each in records], -np.inf)
        self.errors, self.formal, self.counts = {}, {}, {}
        self.parts = ["sharpness", "odds"]
        for name in self.quantities:
            self.errors[name] = scaled_errors(name, _padded([each["errors"][name] for each in records], 1))
            self.formal[name] = np.array([each["formal"][name] for each in records])
            self.counts[name] = np.array([teaches(each, name) for each in records])
            own = "widening", "steepness", "missed", *["far", "far steepness"] * (name != "axis")
            self.parts += [f"{name} {part}" for part in own]
        self.sigmas = np.array([FACTOR_SIGMAS.get(part.split()[-1], 0) for part in self.parts])

    def _errors(self, name: str, parts: dict[str, Any], formal: Any) -> Errors:
        near = LogLogistic(formal * np.exp(parts[f"{name} widening"]), np.exp(parts[f"{name} steepness"]))
        far = ANY_AXIS
        if name != "axis":
            far = LogLogistic(np.exp(parts[f"{name} far"]), np.exp(parts[f"{name} far steepness"]))
        return Errors(near, far, expit(parts[f"{name} missed"]))

    def _of_each_trial(self, values: Floats) -> Floats:
        """The log-likelihood of where the truth lies, summed over the quantities."""
        parts = dict(zip(self.parts, values, strict=True))
        logs = np.exp(parts["sharpness"]) * self.leads + parts["odds"] * self.log_odds + self.absent
        weights, total = np.exp(logs - logsumexp(logs, axis=0)), np.zeros(len(self.records))
        for name, errors in self.errors.items():
            near, far, missed = self._errors(name, parts, self.formal[name])
            densities = (1 - missed) * near.density(errors) + missed * far.density(errors)
            # More directions lie at a larger angle, so each of them gets less of that angle's density.
            densities = densities if name == "speed" else densities / ANY_AXIS.density(errors)
            total += self.counts[name] * np.log(np.sum(weights * densities, axis=0) + 1e-300)
        return total

    def _cost(self, flat: Floats) -> tuple[float, Floats]:
        factors = flat.reshape(len(self.parts), -1)
        values, pulls = factors @ self.design.T, np.zeros_like(factors)
        logs = self._of_each_trial(values)
        slopes = [
            (self._of_each_trial(values + _NUDGE * way[:, None]) - logs) / _NUDGE
            for way in np.eye(len(values))
        ]
        pulls[:, 1:] = factors[:, 1:] / np.maximum(self.sigmas, 1e-3)[:, None] ** 2
        return float(np.sum(pulls * factors) / 2 - logs.sum()), (pulls - slopes @ self.design).ravel()

    def _bounds(self, part: str, sigma: float) -> list[tuple[float, float]]:
        """A clue that gets worse never makes a miss less likely."""
        signs = [CLUES[name].worse if name in CLUES and part.endswith("missed") else 0 for name in self.names]
        limit = 5.0 if sigma else 0.0
        constant = _LOG_STEEPNESSES if part.endswith("steepness") else (-12.0, 12.0)
        return [constant, *((-limit * (sign <= 0), limit * (sign >= 0)) for sign in signs)]

    def _terms(self, factors: Floats) -> Terms:
        """For clues as they come, and not scaled."""
        own = factors[1:] / self.scales
        named = {name: float(factor) for name, factor in zip(self.names, own, strict=True) if factor}
        return {CONSTANT: float(factors[0] - own @ self.means), **named}

    def best(self) -> FitCalibration:
        """Its levels and its limit on the chance of being wrong are only nominal."""
        first = np.zeros((len(self.parts), len(self.names) + 1))
        first[:, 0] = [_FIRST_GUESS[part.split()[-1]] for part in self.parts]
        bounds = [ends for each in zip(self.parts, self.sigmas, strict=True) for ends in self._bounds(*each)]
        found = minimize(self._cost, first.ravel(), jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-7).x
        terms = dict(zip(self.parts, map(self._terms, found.reshape(first.shape)), strict=True))
        constants, models = {part: own[CONSTANT] for part, own in terms.items()}, {}
        for name in self.quantities:
            near, far, _ = self._errors(name, constants, 1.0)
            models[name] = ErrorModel(
                log_widening=terms[f"{name} widening"],
                steepness=float(near.steepness),
                missed_log_odds=terms[f"{name} missed"],
                far=(float(far.median), float(far.steepness)),
                level=LEVEL,
            )
        is_right = self.errors["axis"][0] < np.tan(np.radians(5))
        ends = zip(self.clues.min(axis=0).tolist(), self.clues.max(axis=0).tolist(), strict=True)
        return FitCalibration(
            trials=len(self.records),
            ranges=dict(zip(self.names, ends, strict=True)),
            usual=dict(zip(self.names, np.median(self.clues[is_right], axis=0).tolist(), strict=True)),
            log_sharpness=terms["sharpness"],
            odds_exponent=constants["odds"],
            errors=models,
            most_chance_wrong=1.0,
        )
