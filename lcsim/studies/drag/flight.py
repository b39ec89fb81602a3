"""One orbit, predicted with a body's tumble and with the usual shortcuts."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lcsim.arrays import Floats
from lcsim.errors import InputError
from lcsim.measures import Row
from lcsim.scenario.schema import KeyedError
from lcsim.scenario.shapes import Files
from lcsim.scenario.tables import Scenario
from lcsim.studies.drag.settings import Drag
from lcsim.world.drag.aerodynamics import Wall, panels_of
from lcsim.world.drag.models import Constant, DragModel, Resolved
from lcsim.world.drag.prediction import Decay, Means, Prediction, decay, drag_coefficients, means
from lcsim.world.drag.propagator import Propagator, first_row
from lcsim.world.drag.thermosphere import Atmosphere
from lcsim.world.dynamics.periodic import Tumble
from lcsim.world.earth.time import DAY_S, iso
from lcsim.world.orbit.orbits import KeplerOrbit, Orbit
from lcsim.world.shape.shape import Shape

FIXED_DRAG_COEFFICIENT = 2.2


@dataclass(frozen=True, eq=False)
class Flight:
    """What every prediction of a study shares."""

    settings: Drag
    propagator: Propagator
    start: Floats
    period: float

    @classmethod
    def of(cls, settings: Drag, files: Files, orbit: Orbit, epoch: float, scenario: Scenario) -> "Flight":
        position, velocity = (rows[0] for rows in orbit.state(np.array([epoch])))
        if not np.isfinite([position, velocity]).all():
            raise InputError(f"The orbit is not defined at {iso(epoch)}. Give one that covers that time.")
        propagator = Propagator(
            epoch,
            Atmosphere(settings.space_weather.build(files), settings.atmosphere),
            float(scenario.object.mass_kg),
            Wall(settings.wall_temperature_k, settings.accommodation),
            1e3 * settings.reentry_altitude_km,
            step=float(settings.step_s),
            third_bodies=scenario.dynamics.third_bodies if scenario.dynamics else (),
        )
        if (height := propagator.heights(0.0, position[None])[0]) <= propagator.floor:
            raise KeyedError(
                "drag.reentry_altitude_km",
                f"is {settings.reentry_altitude_km:g} and the orbit starts at {height / 1e3:,.0f} km. Start higher.",
            )
        period = 2 * np.pi / KeplerOrbit(epoch, tuple(position), tuple(velocity)).mean_motion
        return cls(settings, propagator, first_row(position, velocity), period)

    def model(self, shape: Shape, tumble: Tumble) -> Resolved:
        return Resolved(panels_of(shape, self.settings.flow_shadowing), tumble)

    def predict(self, model: DragModel) -> Prediction:
        return Prediction.of(self.propagator, self.start, self.settings.orbits * self.period, model)

    def search_end(self, days: float) -> float:
        """A search for reentry stops where the indices do."""
        return min(days * DAY_S, self.propagator.atmosphere.weather.end - self.propagator.epoch)

    def decay(self, begun: Prediction, model: DragModel, days: float) -> Decay:
        return decay(self.propagator, begun, self.search_end(days), model, self.period)


@dataclass(frozen=True, eq=False)
class Reference:
    """The prediction that others are measured against."""

    flight: Flight
    model: Resolved

    @cached_property
    def prediction(self) -> Prediction:
        return self.flight.predict(self.model)

    @cached_property
    def means(self) -> Means:
        return means(self.prediction.samples)

    def shortcuts(self) -> dict[str, DragModel]:
        """The attitude at the start, held; and three constants taken from the first orbit."""
        first, tumble = means(self.prediction.samples, self.flight.period), self.model.tumble
        first = Means(*np.nan_to_num(first if np.isfinite(first.area) else self.means))
        epoch = self.flight.propagator.epoch
        still = Tumble(tumble.at(np.array([epoch - tumble.epoch])).quaternions[0], np.zeros(3), epoch=epoch)
        return {
            "frozen": replace(self.model, tumble=still),
            "fitted": Constant(first.drag_coefficient, first.area),
            "fixed": Constant(FIXED_DRAG_COEFFICIENT, first.area),
            "matched": Constant(first.effective_area, 1.0),
        }

    def error_km(self, other: Prediction) -> float:
        return self.prediction.largest_distance(other) / 1e3

    def drag_error_rel(self, other: Prediction) -> float:
        if not self.means.effective_area > 0:
            return np.nan
        return means(other.samples).effective_area / self.means.effective_area - 1

    def figures(self) -> Row:
        mean, mass = self.means, self.flight.propagator.mass
        return {
            "mean_drag_coefficient": mean.drag_coefficient,
            "mean_area_m2": mean.area,
            "ballistic_coefficient_m2_kg": mean.drag_coefficient * mean.area / mass,
            "effective_drag_coefficient": mean.effective_drag_coefficient,
            "effective_ballistic_coefficient_m2_kg": mean.effective_area / mass,
            "drag_coefficient_swing_rel": self._swing(),
            "drag_displacement_km": self.error_km(self.flight.predict(Constant(0.0, 0.0))),
        }

    def _swing(self) -> float:
        """The largest drag coefficient over the smallest, less one."""
        samples = self.prediction.samples
        coefficients = drag_coefficients(samples.drag_area, samples.area)[samples.duration > 0]
        coefficients = coefficients[np.isfinite(coefficients)]
        return float(coefficients.max() / coefficients.min() - 1) if len(coefficients) else np.nan
