"""The [attitude] table: a state to turn freely from, a spin about an axis on the sky, a law or a record."""

import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, field_validator, model_validator

from lcsim.scenario.schema import Elevation, KeyedError, Number, Quaternion, Table, Triple

MAX_RATE_RAD_S = 100.0
_MAX_RATE_DEG_S = 5729.0

_ON_THE_SKY = {"axis_ra_deg", "axis_dec_deg"}
_SPEEDS = {"rate_rad_s", "rate_deg_s", "spin_period_s"}


def _not_zero(vector: tuple[float, ...]) -> tuple[float, ...]:
    if not any(vector):
        raise ValueError("cannot be all zeros; no rotation is the quaternion [0, 0, 0, 1]")
    return vector


Rate = Annotated[Number, Field(ge=-MAX_RATE_RAD_S, le=MAX_RATE_RAD_S)]
DegreeRate = Annotated[Number, Field(ge=-_MAX_RATE_DEG_S, le=_MAX_RATE_DEG_S)]
Attitude = Annotated[Quaternion, AfterValidator(_not_zero)]
Axis = Annotated[Triple, AfterValidator(_not_zero)]


class Spin(Table):
    magnitude: Annotated[Rate, Field(ge=0)] = 0.2
    axis: Axis | None = None


class DegreeSpin(Table):
    magnitude: Annotated[DegreeRate, Field(ge=0)]
    axis: Axis | None = None


class AttitudeTable(Table):
    quaternion: Attitude | Literal["random"] = "random"
    rate_rad_s: Spin | tuple[Rate, Rate, Rate] = Spin()
    rate_deg_s: DegreeSpin | tuple[DegreeRate, DegreeRate, DegreeRate] | None = None

    spin_period_s: Annotated[Number, Field(ge=0.063)] | None = None
    axis_ra_deg: Number | None = None
    axis_dec_deg: Elevation | None = None
    body_axis: Axis | None = None
    spin_phase_deg: Number | None = None
    wobble_deg: Annotated[Number, Field(ge=0, le=90)] | None = None

    pointing: Literal["nadir", "sun", "yaw-steering"] | None = None
    pointing_offset_deg: Triple = (0, 0, 0)
    file: str | None = None

    @field_validator("rate_rad_s", "rate_deg_s", mode="before")
    @classmethod
    def _a_number_is_the_magnitude(cls, given: Any) -> Any:
        return {"magnitude": given} if isinstance(given, int | float) else given

    @property
    def rate(self) -> Spin | Triple:
        """In rad/s, whichever key gives it."""
        if self.spin_period_s is not None:
            return Spin(magnitude=2 * math.pi / self.spin_period_s)
        if isinstance(given := self.rate_deg_s, DegreeSpin):
            return Spin(magnitude=math.radians(given.magnitude), axis=given.axis)
        if given is None:
            return self.rate_rad_s
        x, y, z = map(math.radians, given)
        return x, y, z

    @property
    def is_steered(self) -> bool:
        return self.pointing is not None or self.file is not None

    def require_free(self, what: str) -> None:
        """`what` begins a sentence that "a body that turns freely" ends."""
        if self.is_steered:
            raise KeyedError(
                "attitude.pointing" if self.pointing else "attitude.file",
                f"steers the body. {what} a body that turns freely, so give a rate or a spin_period_s instead.",
            )

    @model_validator(mode="after")
    def _one_account(self) -> "AttitudeTable":
        given = self.model_fields_set - ({"quaternion"} if self.quaternion == "random" else set())
        for key, companions in (("file", set()), ("pointing", {"pointing_offset_deg"})):
            if key in given and (clash := given - companions - {key}):
                raise KeyedError(
                    min(clash), f"cannot go with `{key}`, which sets the attitude throughout. Remove one."
                )
        if "pointing_offset_deg" in given and not self.pointing:
            raise KeyedError(
                "pointing_offset_deg", 'turns the body from a law. Add pointing = "nadir", or remove it.'
            )
        if len(speeds := sorted(given & _SPEEDS)) > 1:
            raise ValueError(f"give {speeds[0]} or {speeds[1]}, not both")
        if given & {*_ON_THE_SKY, "spin_phase_deg"} and (lacking := _ON_THE_SKY - given):
            raise KeyedError(
                min(lacking), "is missing. An axis on the sky needs axis_ra_deg and axis_dec_deg."
            )
        has_body_axis = not isinstance(self.rate, Spin) or self.rate.axis is not None
        if self.body_axis and has_body_axis:
            raise KeyedError(
                "body_axis", f"cannot go with {speeds[0]}, which has an axis of its own. Remove one."
            )
        if self.wobble_deg is not None and not isinstance(self.rate, Spin):
            raise KeyedError("wobble_deg", f"cannot go with the three components of {speeds[0]}. Remove one.")
        if given >= {*_ON_THE_SKY, "quaternion"} and (
            has_body_axis or given & {"body_axis", "spin_phase_deg", "wobble_deg"}
        ):
            raise KeyedError(
                "quaternion", "and the axis on the sky already settle the body's axis and phase. Remove one."
            )
        return self
