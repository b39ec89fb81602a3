"""What a command found of one object: a dict that also prints itself and has a picture."""

import importlib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS, _MOST_CHARACTERS = 10, 90
_SOLUTION_COLUMNS = {"weight", "twin", "spin_period_s", "axis_ra_deg", "axis_dec_deg", "axis_radius_95_deg"}


def plots(name: str) -> Any:
    """A module of `results.plots`, which is slow to import and often not needed."""
    return importlib.import_module(f"lcsim.results.plots.{name}")


def _brief(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    if isinstance(value, list):
        return f"[{', '.join(map(_brief, value))}]"
    return str(value)


class Finding(dict[str, Any]):
    """A dict of what `--json` prints, with a picture.

    `fit`, `period`, `spin`, `forecast`, `shape` and `observability` return one.
    It shows itself in a few lines. A copy or a pickle of it is a plain dict.

    Examples
    --------
    >>> found = lcsim.shape("plate")
    >>> found["facets"], isinstance(found, dict)
    (2, True)
    """

    def __init__(
        self, facts: dict[str, Any], draw: Callable[[], "Figure"], plot: str | Path | None = None
    ) -> None:
        super().__init__(facts)
        self._draw = draw
        if plot is not None:
            from lcsim.results.plots.style import save_figure

            save_figure(draw(), plot)

    def figure(self) -> "Figure":
        """Draw what `plot=` would save.

        Returns
        -------
        matplotlib.figure.Figure
            A new one, to show in a notebook, change or save.

        Examples
        --------
        >>> lcsim.shape("plate").figure().savefig("plate.png")
        """
        return self._draw()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy is a plain dict, since the picture needs the whole fit."""
        return dict, (dict(self),)

    def __repr__(self) -> str:
        import textwrap

        import pandas as pd

        words = [key for key in ("verdict", "reason", "warnings", "notes") if self.get(key)]
        lines = [
            textwrap.fill(each, 100)
            for key in words
            for each in ([self[key]] if isinstance(self[key], str) else self[key])
        ]
        left_out = []
        for key, value in self.items():
            if key == "solutions" and value:
                table = pd.DataFrame(value[:_MOST_ROWS])
                shown = [name for name in table if name in _SOLUTION_COLUMNS]
                lines += [f"solutions: {len(value)}", table[shown].to_string(float_format="{:.6g}".format)]
            elif key not in words and value not in (None, [], {}):
                if len(text := _brief(value)) > _MOST_CHARACTERS:
                    left_out.append(key)
                else:
                    lines.append(f"{key}: {text}")
        return "\n".join([*lines, *[f"Also: {', '.join(left_out)}."] * bool(left_out)])
