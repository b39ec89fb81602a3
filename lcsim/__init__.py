"""Monte Carlo campaigns for satellite light curves.

Each command of the `lcsim` program is a function here. They load on first use, so that importing is quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from lcsim._version import __version__
from lcsim.errors import InputError, InputWarning

if TYPE_CHECKING:
    from lcsim.api.definitions import check as check
    from lcsim.api.definitions import init as init
    from lcsim.api.definitions import list_campaigns as list_campaigns
    from lcsim.api.drag import drag as drag
    from lcsim.api.forecast import forecast as forecast
    from lcsim.api.forward import Body as Body
    from lcsim.api.forward import PassGeometry as PassGeometry
    from lcsim.api.forward import brightness as brightness
    from lcsim.api.forward import geometry as geometry
    from lcsim.api.forward import magnitudes as magnitudes
    from lcsim.api.observability import observability as observability
    from lcsim.api.observations.fit import fit as fit
    from lcsim.api.observations.period import period as period
    from lcsim.api.observations.read import read_curve as read_curve
    from lcsim.api.observations.spin import spin as spin
    from lcsim.api.replay import replay as replay
    from lcsim.api.report import report as report
    from lcsim.api.run import RunError as RunError
    from lcsim.api.run import run as run
    from lcsim.api.run import status as status
    from lcsim.api.shape import shape as shape
    from lcsim.api.simulate import simulate as simulate
    from lcsim.api.summary import score_card as score_card
    from lcsim.api.summary import summary as summary
    from lcsim.estimators.own.problem import Problem as Problem
    from lcsim.estimators.own.problem import Solution as Solution
    from lcsim.results.export import export as export
    from lcsim.results.finding import Finding as Finding
    from lcsim.results.run import Run as Run
    from lcsim.results.several import compare as compare
    from lcsim.results.several import load as load
    from lcsim.trials.metrics import FinishedTrial as FinishedTrial

_MODULES = {
    "api.definitions": ("check", "init", "list_campaigns"),
    "api.observations.fit": ("fit",),
    "api.observations.period": ("period",),
    "api.observations.read": ("read_curve",),
    "api.observations.spin": ("spin",),
    "api.run": ("RunError", "run", "status"),
    "api.summary": ("score_card", "summary"),
    "api.forward": ("Body", "PassGeometry", "brightness", "geometry", "magnitudes"),
    "estimators.own.problem": ("Problem", "Solution"),
    "results.finding": ("Finding",),
    "results.several": ("compare", "load"),
    "results.export": ("export",),
    "results.run": ("Run",),
    "trials.metrics": ("FinishedTrial",),
} | {
    f"api.{name}": (name,)
    for name in ("drag", "forecast", "observability", "replay", "report", "shape", "simulate")
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

__all__ = ["InputError", "InputWarning", "__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lcsim' has no attribute {name!r}")
    return getattr(importlib.import_module(f"lcsim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
