"""The [dynamics] table. With it, orbit and attitude are integrated together from the first sample."""

from typing import TYPE_CHECKING, Any, Literal

from pydantic import StrictBool, field_validator

from lcsim.scenario.schema import Fraction, NonNegative, Table, Triple, folded

if TYPE_CHECKING:
    from lcsim.world.dynamics.coupled import Dynamics


class DynamicsTable(Table):
    zonal_degree: Literal[0, 2, 3, 4, 5, 6] = 0
    radiation_force: StrictBool = True
    radiation_torque: StrictBool = True
    emissivity: Fraction = 0
    third_bodies: tuple[Literal["sun", "moon"], ...] = ()
    gravity_gradient: StrictBool = False
    magnetic_tensor_s_m4: NonNegative | tuple[NonNegative, NonNegative, NonNegative] = 0

    @field_validator("third_bodies", mode="before")
    @classmethod
    def _one_name_or_several(cls, given: Any) -> Any:
        return list(map(folded, given)) if isinstance(given, list | tuple) else [folded(given)]

    @property
    def magnetic_tensor(self) -> Triple:
        given = self.magnetic_tensor_s_m4
        return given if isinstance(given, tuple) else (given, given, given)

    @property
    def feels_sunlight(self) -> bool:
        return self.radiation_force or self.radiation_torque

    @property
    def has_torque(self) -> bool:
        return self.radiation_torque or self.feels_the_earth

    @property
    def feels_the_earth(self) -> bool:
        """Whether its gravity or its magnetic field exerts a torque."""
        return self.gravity_gradient or any(self.magnetic_tensor)

    def build(self) -> "Dynamics":
        from lcsim.world.dynamics.coupled import Dynamics

        keys = self.model_dump(exclude={"magnetic_tensor_s_m4"})
        return Dynamics(**keys, magnetic_tensor=self.magnetic_tensor)
