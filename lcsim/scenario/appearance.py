"""The keys that say what a body looks like, shared by [object] and [estimator]."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from lcsim.scenario.schema import Fraction, NonNegative, Number, Table
from lcsim.scenario.shapes import AnyShape

Exponent = Annotated[NonNegative, Field(le=1e6)]
Roughness = Annotated[Number, Field(ge=0.002, le=2)]
Slope = Annotated[Number, Field(ge=-30, le=30)]
DEFAULT_MODEL = "ashikhmin-shirley"
MODEL_KEYS = {
    "ashikhmin-shirley": {"diffuse", "specular", "exponent"},
    "lambert": {"diffuse"},
    "blinn-phong": {"diffuse", "specular", "exponent"},
    "cook-torrance": {"diffuse", "specular", "roughness"},
    "ggx": {"diffuse", "specular", "roughness"},
    "lobes": {"weights", "phase_slopes"},
}


class MaterialTable(Table):
    """What it does not state, it inherits: see `bodies`."""

    model: Literal["ashikhmin-shirley", "lambert", "blinn-phong", "cook-torrance", "ggx", "lobes"] = (
        "ashikhmin-shirley"
    )
    diffuse: Fraction = 0.5
    specular: Fraction = 0.3
    exponent: Exponent | tuple[Exponent, Exponent] = 10
    roughness: Roughness = 0.3
    weights: Annotated[tuple[NonNegative, ...], Field(min_length=7, max_length=7)] = (0.5, 0, 0, 0, 0, 0, 0)
    phase_slopes: tuple[Slope, Slope] = (0, 0)

    @model_validator(mode="after")
    def _keys_suit_the_model(self) -> "MaterialTable":
        if "model" in self.model_fields_set and (problem := unsuited(self.model, self.stated)):
            raise ValueError(problem)
        return self


def unsuited(model: str, stated: Mapping[str, Any]) -> str:
    """What is wrong, if anything, with giving that model those keys."""
    for key in stated.keys() - MODEL_KEYS[model] - {"model"}:
        return f"the {model} model has no {key}. Remove it, or choose another model"
    two_exponents = isinstance(stated.get("exponent"), tuple) and model != DEFAULT_MODEL
    return "only the ashikhmin-shirley model takes two exponents" * two_exponents


class Appearance(Table):
    shape: AnyShape | None = None
    material: MaterialTable | tuple[MaterialTable, ...] | None = None
    materials: dict[str, MaterialTable] | None = None
    shadows: Literal["auto", "exact", "points", "fast", "none"] | None = None
