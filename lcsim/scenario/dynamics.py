"""The [dynamics] table. With it, orbit and attitude are integrated together from the first sample."""

from typing import TYPE_CHECKING, Literal

from pydantic import StrictBool

from lcsim.scenario.schema import Fraction, Table

if TYPE_CHECKING:
    from lcsim.world.dynamics.coupled import Dynamics


class DynamicsTable(Table):
    zonal_degree: Literal[0, 2, 3, 4, 5, 6] = 0
    radiation_force: StrictBool = True
    radiation_torque: StrictBool = True
    emissivity: Fraction = 0

    @property
    def feels_sunlight(self) -> bool:
        return self.radiation_force or self.radiation_torque

    def build(self) -> "Dynamics":
        from lcsim.world.dynamics.coupled import Dynamics

        return Dynamics(**self.model_dump())
