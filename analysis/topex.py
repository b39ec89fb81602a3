"""How well a fit to the first two thirds of a real TOPEX/Poseidon pass predicts the rest.

Usage: python analysis/topex.py CURVE.phV [FIGURE.png]
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import lcsim
from lcsim.campaign.definition.campaign import Campaign
from lcsim.formats.source import Source
from lcsim.studies.fit.observed import Observed

BUS = {"kind": "box", "name": "bus", "size_m": [5.5, 2.8, 2.8]}
PANEL = {
    "kind": "plate",
    "name": "panel",
    "size_m": [3.3, 8.9],
    "position_m": [0, 6.5, 0],
    "hinge": {"axis": [0, 1, 0]},
}
SCENARIO = {"object": {"shape": {"parts": [BUS, PANEL]}}}


def predicted(solution: dict[str, Any], curve: Path) -> np.ndarray:
    """The magnitudes that the fitted body and motion give at every time in the file."""
    body = solution["body"] | ({"inertia": solution["inertia"]} if solution["inertia"] else {})
    attitude = {key: solution[key] for key in ("quaternion", "rate_rad_s")}
    table = lcsim.simulate({"object": body, "attitude": attitude, "observation": {"file": str(curve)}})
    return table["mag_true"].to_numpy() + solution["offset_mag"]


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


curve = Path(sys.argv[1])
whole = lcsim.fit(curve, SCENARIO, plot=sys.argv[2] if len(sys.argv) > 2 else None)
print(
    f"Whole pass: {whole['trust']}, a turn in {whole['solutions'][0]['spin_period_s']:.3f} s. {whole['verdict']}"
)

observed = Observed.read(Campaign.load(SCENARIO).scenario().plan.scenario, {}, [Source.read(curve)])
measured, seconds = observed.observation.values, observed.observation.track.seconds
kept = 2 * len(measured) // 3
with tempfile.TemporaryDirectory() as folder:
    start = Path(folder, curve.name)
    start.write_bytes(b"".join(curve.read_bytes().splitlines(keepends=True)[: kept - len(measured)]))
    early = lcsim.fit(start, SCENARIO)
flicker = measured[kept:] - np.polynomial.Polynomial.fit(seconds[kept:], measured[kept:], 3)(seconds[kept:])
print(f"First two thirds: {early['trust']}. The last third flickers by {rms(flicker):.2f} mag RMS.")
for solution in early["solutions"]:
    left = np.fmin(predicted(solution, curve), measured.max() + 2) - measured
    print(
        f"weight {solution['weight']:.2f}, axis {solution['axis_ra_deg']:.0f}°, {solution['axis_dec_deg']:+.0f}°: "
        f"fits to {rms(left[:kept]):.2f} mag RMS, and predicts to {rms(left[kept:]):.2f}"
    )
