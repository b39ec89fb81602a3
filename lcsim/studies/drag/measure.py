"""A trial's drag columns: predictions from its estimate and from shortcuts, against the truth."""

from collections.abc import Iterator

import numpy as np

from lcsim.formats.fit_result import Fitted
from lcsim.measures import Row
from lcsim.studies.drag.flight import Flight, Reference
from lcsim.studies.drag.settings import Drag
from lcsim.studies.drag.spread import Ensemble
from lcsim.trials.trial import Trial
from lcsim.world.body.twins import History, Twin, families
from lcsim.world.dynamics.periodic import Tumble
from lcsim.world.earth.time import DAY_S
from lcsim.world.rotation import matrix_of, quaternion_of


def _twins(trial: Trial, tumble: Tumble) -> Iterator[Tumble]:
    """The flip and the mirror images of the truth. A body's own symmetries leave its drag as it is."""
    geometry, start = trial.truth.geometry, History(matrix_of(tumble.quaternion), tumble.rate)
    frame = geometry.bisector_frame(len(geometry.track) // 2)
    for kind, world, operations in families(trial.symmetries, frame):
        if kind in ("flip", "mirror"):
            twin = Twin(kind, world, operations[0])
            attitude, rate = twin.of(start)
            yield Tumble(quaternion_of(attitude), rate, twin.inertia(trial.truth.inertia), epoch=tumble.epoch)


def _best_solution(trial: Trial) -> Fitted | None:
    if trial.plan.estimator is None or not trial.estimate.solutions:
        return None
    best = trial.estimate.solutions[0]
    epoch = float(trial.observation.track.times[best.sample])
    tumble = Tumble(best.state.quaternion, best.state.rate, best.inertia, epoch=epoch)
    return Fitted(tumble, best.covariance, best.unknowns.names[6:])


def measure(settings: Drag, trial: Trial) -> Row:
    """Without an estimate its columns stay null, which statistics count as an infinite error."""
    truth, epoch = trial.truth, trial.truth.geometry.track.epoch
    flight = Flight.of(settings, trial.files, truth.orbit, epoch, trial.plan.scenario)
    tumble = Tumble(truth.trajectory.quaternions[0], truth.trajectory.rates[0], truth.inertia, epoch=epoch)
    reference = Reference(flight, flight.model(truth.body.shape, tumble))
    row, models = reference.figures(), reference.shortcuts()
    predictions = {name: flight.predict(model) for name, model in models.items()}

    if (fitted := _best_solution(trial)) is not None:
        models["estimated"] = believed = flight.model(trial.model.body.shape, fitted.tumble)
        predictions["estimated"] = flight.predict(believed)
        row["drag_error_estimated_rel"] = reference.drag_error_rel(predictions["estimated"])
        if ensemble := Ensemble.of(fitted, believed, predictions["estimated"], flight.period):
            for method, spread in ensemble.spreads(
                settings.monte_carlo_members, trial.streams.rng("drag")
            ).items():
                row |= spread.figures(method)
    row |= {f"position_error_{name}_km": reference.error_km(each) for name, each in predictions.items()}

    twins = [flight.predict(flight.model(truth.body.shape, twin)) for twin in _twins(trial, tumble)]
    worst = max(twins, key=reference.error_km)
    row |= {
        "position_error_twin_km": reference.error_km(worst),
        "drag_error_twin_rel": reference.drag_error_rel(worst),
    }

    days = settings.reentry_search_days
    if days and (true := flight.decay(reference.prediction, reference.model, days).reentry) is not None:
        row["reentry_after_days"] = true / DAY_S
        for name, model in models.items():
            predicted = flight.decay(predictions[name], model, days).reentry
            row[f"reentry_error_{name}_days"] = np.inf if predicted is None else (predicted - true) / DAY_S
    return row
