"""Monte Carlo campaigns for satellite light curves.

Each command of the `lcsim` program is a function here. They load on first use, so that importing is quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from lcsim._version import __version__
from lcsim.errors import InputError, InputWarning

if TYPE_CHECKING:
    from lcsim.api.definitions import check, init, list_campaigns
    from lcsim.api.drag import drag
    from lcsim.api.observability import observability
    from lcsim.api.observations import fit, period
    from lcsim.api.replay import replay
    from lcsim.api.report import report
    from lcsim.api.run import RunError, run, status
    from lcsim.api.shape import shape
    from lcsim.api.simulate import simulate
    from lcsim.api.summary import summary
    from lcsim.results.export import export
    from lcsim.results.run import Run

_HOMES = {
    "Run": "results.run",
    "RunError": "api.run",
    "check": "api.definitions",
    "drag": "api.drag",
    "export": "results.export",
    "fit": "api.observations",
    "init": "api.definitions",
    "list_campaigns": "api.definitions",
    "observability": "api.observability",
    "period": "api.observations",
    "replay": "api.replay",
    "report": "api.report",
    "run": "api.run",
    "shape": "api.shape",
    "simulate": "api.simulate",
    "status": "api.run",
    "summary": "api.summary",
}

__all__ = [
    "InputError",
    "InputWarning",
    "Run",
    "RunError",
    "__version__",
    "check",
    "drag",
    "export",
    "fit",
    "init",
    "list_campaigns",
    "observability",
    "period",
    "replay",
    "report",
    "run",
    "shape",
    "simulate",
    "status",
    "summary",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lcsim' has no attribute {name!r}")
    return getattr(importlib.import_module(f"lcsim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
