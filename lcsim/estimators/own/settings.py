"""The settings of an estimator that is a user's function."""

import inspect
from collections.abc import Iterator
from typing import Any, ClassVar, Literal

from lcsim.estimators.own import loading
from lcsim.estimators.own.reference import Reference, reference_of
from lcsim.estimators.settings import Estimator
from lcsim.scenario.analysis import Idle
from lcsim.scenario.schema import KeyedError
from lcsim.scenario.shapes import Files
from lcsim.scenario.tables import Scenario


class Own(Estimator):
    model: Literal["spin", "tumble", "auto"] = "auto"

    is_users: ClassVar = True

    @property
    def reference(self) -> Reference:
        found = reference_of(self.kind)
        assert found is not None, "only a kind that refers to something gets these settings"
        return found

    @property
    def input_files(self) -> tuple[str, ...]:
        return tuple(filter(None, [self.reference.file]))

    @property
    def rate_bound(self) -> float | None:
        return self.max_rate_rad_s

    def code_digest(self, files: Files) -> str:
        loading.load(self.reference, files)
        return loading.installed_digest(self.reference)

    def check_inputs(self, files: Files) -> None:
        function = loading.load(self.reference, files)
        try:
            inspect.signature(function).bind(None, None, **self.options)
        except TypeError as error:
            raise KeyedError(
                "estimator.options" if self.options else "estimator.kind",
                f"{self.reference.name}(problem, rng, **options) cannot be called: {error}. Mend the one or the other.",
            ) from None
        except ValueError:  # compiled code may have no signature
            pass

    def idle_keys(self, scenario: Scenario, estimator: Any) -> Iterator[Idle]:
        """Only the function knows what it uses."""
        return iter(())
