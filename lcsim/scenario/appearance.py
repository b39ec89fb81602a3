"""The keys that say what a body looks like, shared by [object] and [estimator]."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from lcsim.scenario.schema import Fraction, NonNegative, Number, Table
from lcsim.scenario.shapes import AnyShape

Exponent = Annotated[NonNegative, Field(le=1e6)]


class MaterialTable(Table):
    model: Literal["ashikhmin-shirley", "lambert", "blinn-phong", "cook-torrance"] = "ashikhmin-shirley"
    diffuse: Fraction = 0.5
    specular: Fraction = 0.3
    exponent: Exponent | tuple[Exponent, Exponent] = 10
    roughness: Annotated[Number, Field(ge=0.002, le=2)] = 0.3

    @model_validator(mode="after")
    def _keys_suit_the_model(self) -> "MaterialTable":
        unused = {"lambert": ("specular", "exponent", "roughness"), "cook-torrance": ("exponent",)}
        for key in unused.get(self.model, ("roughness",)):
            if key in self.model_fields_set:
                raise ValueError(f"the {self.model} model has no {key}. Remove it, or choose another model")
        if isinstance(self.exponent, tuple) and self.model != "ashikhmin-shirley":
            raise ValueError("only the ashikhmin-shirley model takes two exponents")
        return self


class Appearance(Table):
    shape: AnyShape | None = None
    material: MaterialTable | tuple[MaterialTable, ...] | None = None
    materials: dict[str, MaterialTable] | None = None
    shadows: Literal["auto", "exact", "points", "fast", "none"] | None = None

    def over(self, base: "Appearance") -> "Appearance":
        """These keys, with `base`'s where they are left out. A new `material` also drops the base's by name."""
        return Appearance.model_construct(
            shape=self.shape or base.shape,
            material=self.material or base.material,
            materials=self.materials or (None if self.material else base.materials),
            shadows=self.shadows or base.shadows,
        )
