"""Ten orbits with the tumble resolved, and a decay to reentry with it averaged."""

from functools import partial

from benchmarks.harness import Row, best_time
from lcsim.campaign.definition.campaign import Campaign
from lcsim.studies.drag.flight import Flight
from lcsim.studies.drag.settings import Drag
from lcsim.world.drag.models import Resolved
from lcsim.world.drag.prediction import Prediction
from lcsim.world.drag.propagator import POSITIONS, VELOCITIES
from lcsim.world.dynamics.periodic import Tumble
from lcsim.world.shape.shape import Shape
from tests.reference import drag as references

_REFERENCE_S = 60.0


def _flight(**elements: float) -> tuple[Flight, Resolved, Shape]:
    changes = {f"orbit.elements.{key}": value for key, value in elements.items()}
    campaign = Campaign.load("rocket-body-drag", overrides={"object.shape": "rocket-falcon"} | changes)
    trial = campaign.trial(campaign.cells[0], 0)
    truth = trial.truth
    tumble = Tumble(truth.start.quaternion, truth.start.rate, truth.inertia, epoch=truth.orbit.epoch)
    flight = Flight.of(Drag(), {}, truth.orbit, tumble.epoch, trial.plan.scenario)
    return flight, flight.model(truth.body.shape, tumble), truth.body.shape


def _reference_pace() -> float:
    """CPU seconds that SciPy takes for each second of flight through air, without flow shadowing."""
    flight, model, shape = _flight(mean_anomaly_deg=0)
    tumble = model.tumble
    orbit = tumble.epoch, flight.start[POSITIONS], flight.start[VELOCITIES], _REFERENCE_S
    attitude = tumble.quaternion, tumble.rate, tumble.inertia
    fly = partial(references.fly, *orbit, shape, flight.propagator.mass, (150, 150, 15), *attitude)
    return best_time(fly, repeats=1) / _REFERENCE_S


def run() -> list[Row]:
    rows, pace = [], _reference_pace()
    baseline = "SciPy DOP853 with a NumPy panel model, scaled from 60 s to the time spent in air"
    for name, elements in (("transfer", {}), ("low", {"semi_major_axis_km": 6778, "eccentricity": 0.001})):
        flight, model, _ = _flight(**elements)
        seconds = best_time(partial(flight.predict, model))
        ratio = pace * float(flight.predict(model).samples.duration.sum()) / seconds
        rows.append(Row(f"Ten {name} orbits of a tumbling Falcon stage", seconds, "s", baseline, ratio))

    flight, model, _ = _flight(semi_major_axis_km=6608, eccentricity=0.001)
    first_orbit = Prediction.of(flight.propagator, flight.start, flight.period, model)
    averaged = best_time(partial(flight.decay, first_orbit, model, 100), repeats=1)
    resolved = best_time(partial(Prediction.of, flight.propagator, flight.start, 1e7, model), repeats=1)
    return [
        *rows,
        Row("Reentry from 230 km", averaged, "s", "the tumble resolved throughout", resolved / averaged),
    ]
