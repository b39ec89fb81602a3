"""The keys that say what a body looks like, shared by [object] and [estimator]."""

from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, model_validator

from lcsim.errors import InputError
from lcsim.formats.brdf import read_brdf
from lcsim.formats.source import Source
from lcsim.scenario.schema import Fraction, NonNegative, Number, Table
from lcsim.scenario.shapes import AnyShape, Files

if TYPE_CHECKING:
    from lcsim.world.body.measured import MeasuredMaterial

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
    file: str | None = None
    """A table of a measured BRDF, to which the lobes are fitted."""

    @model_validator(mode="after")
    def _keys_suit_the_model(self) -> "MaterialTable":
        if self.file is not None and (others := self.stated.keys() - {"file"}):
            raise ValueError(f"a measured material comes from its file alone. Remove {min(others)}")
        if (
            self.file is None
            and "model" in self.model_fields_set
            and (problem := unsuited(self.model, self.stated))
        ):
            raise ValueError(problem)
        return self

    def resolved(self, files: Files) -> dict[str, Any]:
        """The stated keys, or those of the fit to its file."""
        if self.file is None:
            return {key: value for key, value in self.stated.items() if key != "file"}
        fitted = measured_material(files[self.file]).material
        return {"model": fitted.model, "weights": fitted.weights, "phase_slopes": fitted.phase_slopes}


@lru_cache(maxsize=64)
def measured_material(source: Source) -> "MeasuredMaterial":
    from lcsim.world.body.measured import fitted_material  # numba is slow to import

    table = read_brdf(source)
    try:
        return fitted_material(*table)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None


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

    def measured_materials(self, files: Files) -> dict[str, "MeasuredMaterial"]:
        """The fit to each table of a BRDF that it names."""
        whole = self.material if isinstance(self.material, tuple) else (self.material,)
        names = (table.file for table in (*whole, *(self.materials or {}).values()) if table and table.file)
        return {name: measured_material(files[name]) for name in names}
