"""The pictures of a replayed trial."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lcsim.results.plots.body_view import draw_body
from lcsim.results.plots.style import BLUE, GREEN, GREY, ORANGE, new_figure, plain
from lcsim.results.plots.time_axis import TimeAxis
from lcsim.results.wording import one_line
from lcsim.trials.history import TrialHistory
from lcsim.world.rotation import matrix_of

_MOMENTS = 5
_MOST_SITES = 4
_FRAMES = {"body": "Body frame", "obs": "Observation frame\nx to the observer, z along Sun × observer"}

_TRUTH: dict[str, Any] = {"color": "black", "linewidth": 1, "label": "truth"}
_ESTIMATE: dict[str, Any] = {"color": ORANGE, "linewidth": 2.2, "label": "estimate"}


class Plots:
    def __init__(self, past: TrialHistory, history: pd.DataFrame, title: str) -> None:
        self.past, self.history, self.title = past, history, title
        track = past.trial.observation.track
        self.time = TimeAxis(track.epoch, track.seconds)

    def figures(self) -> Iterator[tuple[str, Figure]]:
        """Each picture that this trial has the data for, with its name."""
        yield "curve", self.curve()
        yield "rates", self.rates()
        if "attitude_error_x_deg" in self.history:
            yield "attitude", self.errors("attitude", "deg", "Attitude error about\nbody {} (°)")
        if "estimated_inertia_ratio_2" in self.history:
            yield "inertia", self.inertia()
        if "position_error_x_m" in self.history:
            yield "orbit", self.errors("position", "m", "Position error along\nGCRS {} (m)")
        if "estimated_mass_kg" in self.history:
            yield "mass", self.mass()
        yield "body", self.bodies()

    def _panels(self, rows: int, columns: int = 1, **layout: Any) -> tuple[Figure, np.ndarray]:
        figure = new_figure(10, 2 + 1.8 * rows)
        figure.suptitle(self.title, fontsize=11)
        grid = figure.subplots(rows, columns, sharex=True, squeeze=False, **layout)
        for axes in grid.flat:
            axes.ticklabel_format(useOffset=False)
            self.time.mark_gaps(axes)
        for top, bottom in zip(grid[0], grid[-1], strict=True):
            self.time.date_passes(top, columns)
            bottom.set_xlabel(self.time.label)
        return figure, grid

    def _legend(self, figure: Figure, axes: Axes) -> Figure:
        handles, labels = axes.get_legend_handles_labels()
        figure.legend(
            handles, labels, loc="outside lower center", ncols=len(labels), frameon=False, markerscale=2
        )
        return figure

    def _line(self, axes: Axes, column: str, rows: Any = slice(None), **style: Any) -> None:
        if column in self.history:
            axes.plot(*self.time.broken(self.history[column], rows=rows), **style)

    def curve(self) -> Figure:
        history, sites = self.history, self.history["site"].unique()
        shown, fitted = sites[:_MOST_SITES], "residual_sigma" in history
        figure, grid = self._panels(len(shown) + fitted, height_ratios=[2] * len(shown) + [1] * fitted)
        fit = "estimate, without updates" if self.past.filtered else "estimate"
        if fitted and self.past.trial.estimate.rejected and not self.past.trial.estimate.solutions:
            fit = "closest miss, rejected"
        for site, axes in zip(shown, grid[:, 0], strict=False):
            rows = (history["site"] == site).to_numpy()
            self._line(
                axes, "mag", rows, color=BLUE, marker=".", markersize=3, linestyle="", label="measured"
            )
            self._line(
                axes, "mag_filter", rows, color=GREEN, linewidth=0.8, label="filter, after each update"
            )
            self._line(axes, "mag_fit", rows, **_ESTIMATE | {"label": fit, "zorder": 1})
            self._line(axes, "mag_true", rows, **_TRUTH | {"linewidth": 0.5})
            where = f"\nfrom {plain(one_line(site))}" if len(sites) > 1 else ""
            axes.set_ylabel(f"Brightness (mag){where}")
            if (seen := history["mag"][rows]).notna().any():
                axes.set_ylim(seen.max() + 0.5, seen.min() - 0.5)
            else:
                axes.invert_yaxis()
        if fitted:
            axes = grid[-1, 0]
            axes.axhspan(-3, 3, color=GREY, alpha=0.15, linewidth=0)
            self._line(axes, "residual_sigma", color=BLUE, marker=".", markersize=3, linestyle="")
            axes.set_ylabel("Residual (σ)\nshaded: ±3σ")
        return self._legend(figure, grid[0, 0])

    def rates(self) -> Figure:
        figure, grid = self._panels(3, 2)
        history, course = self.history, self.past.course
        twin = None if course is None else course.match.twin.kind
        if twin == "truth":
            twin = None if self.past.trial.symmetries.axis is None else "rolled"
        rows = (history["site"] == history["site"][0]).to_numpy()  # each site has its own observation frame
        least = 0.1 * np.linalg.norm(self.past.trial.truth.trajectory.rates[0])
        for column, (frame, name) in enumerate(_FRAMES.items()):
            grid[0, column].set_title(name, fontsize=10, pad=28 if self.time.passes.any() else None)
            for letter, axes in zip("xyz", grid[:, column], strict=True):
                rate = f"rate_{frame}_{letter}_rad_s"
                self._line(axes, f"estimated_{rate}", rows, **_ESTIMATE)
                self._line(axes, f"true_{rate}", rows, **_TRUTH)
                if twin:
                    label = f"nearest twin of the truth ({twin})"
                    self._line(
                        axes, f"twin_{rate}", rows, color=BLUE, linestyle="--", linewidth=1.2, label=label
                    )
                axes.set_ylabel(f"Rate about {letter} (rad/s)")
                if least and np.ptp(axes.get_ylim()) < least:  # or rounding error would fill the panel
                    axes.set_ylim(history[f"true_{rate}"][rows].mean() + np.array([-least, least]))
        return self._legend(figure, grid[0, 0])

    def _band(self, axes: Axes, low: pd.Series, high: pd.Series) -> None:
        places, lows, highs = self.time.broken(low, high)
        axes.fill_between(places, lows, highs, color=BLUE, alpha=0.2, linewidth=0, label="stated ±3σ")

    def errors(self, name: str, unit: str, label: str) -> Figure:
        """The scale is set by the later samples, since a filter's first errors would dwarf its last."""
        figure, grid = self._panels(3)
        for letter, axes in zip("xyz", grid[:, 0], strict=True):
            error, sigma = (self.history[f"{name}_{what}_{letter}_{unit}"] for what in ("error", "sigma"))
            self._band(axes, -3 * sigma, 3 * sigma)
            axes.plot(*self.time.broken(error), color=ORANGE, linewidth=1.2, label="error")
            reach = np.fmax(error.abs(), 3 * sigma).dropna()
            reach = min(
                2.5 * reach[len(reach) // 4 :].quantile(0.9),
                1.1 * reach.max(),
                180 if unit == "deg" else np.inf,
            )
            if 0 < reach < np.inf:
                axes.set_ylim(-reach, reach)
            axes.set_ylabel(label.format(letter))
        return self._legend(figure, grid[0, 0])

    def _tracked(self, axes: Axes, name: str, sigma: pd.Series | None, label: str) -> None:
        self._line(axes, f"estimated_{name}", **_ESTIMATE)
        self._line(axes, f"true_{name}", **_TRUTH)
        if sigma is not None:
            axes.margins(y=0.5)
            axes.set_ylim(axes.get_ylim())
            estimate = self.history[f"estimated_{name}"]
            self._band(axes, estimate - 3 * sigma, estimate + 3 * sigma)
        axes.set_ylabel(label)

    def inertia(self) -> Figure:
        figure, grid = self._panels(2)
        for digit, axes in zip("23", grid[:, 0], strict=True):
            name = f"inertia_ratio_{digit}"
            self._tracked(
                axes, name, self.history.get(f"{name}_sigma"), f"Principal moments\nI{digit} / I1 (ratio)"
            )
        return self._legend(figure, grid[0, 0])

    def mass(self) -> Figure:
        figure, grid = self._panels(1)
        sigma = self.history["mass_sigma_rel"] * self.history["estimated_mass_kg"]
        self._tracked(grid[0, 0], "mass_kg", sigma, "Mass (kg)")
        return self._legend(figure, grid[0, 0])

    def bodies(self) -> Figure:
        """The true body over the estimated one, as the first site sees them, with the Sun to one side."""
        trial, course = self.past.trial, self.past.course
        geometry, rows = trial.truth.geometry, [("truth", trial.truth.body, trial.truth.trajectory)]
        if course is not None:
            rows.append(("estimate", self.past.modelled_body, course.motion))
        site = geometry.track.site_index[: rows[-1][2].count]
        samples = np.flatnonzero(site == site[0])
        samples = np.unique(samples[np.linspace(0, len(samples) - 1, _MOMENTS).astype(int)])
        figure = new_figure(10, 0.9 + 2.2 * len(rows))
        figure.suptitle(f"{self.title}\nThe body as the observer sees it, at these UTC times", fontsize=11)
        grid = figure.subplots(len(rows), len(samples), squeeze=False)
        for (name, body, motion), panels in zip(rows, grid, strict=True):
            for sample, axes in zip(samples.tolist(), panels, strict=True):
                up = geometry.observation_frame(sample)[2]
                inertial = geometry.sun[sample], geometry.observer[sample], up
                draw_body(axes, body, *(np.array(inertial) @ matrix_of(motion.quaternions[sample])))
                axes.set_title(f"{name}\n{self.time.date(sample)}", fontsize=9)
        return figure
