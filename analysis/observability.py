"""The RMS of least squares' rate error over its Cramér-Rao bound, by phase angle and noise.

Usage: python analysis/observability.py RUN_DIR
"""

import sys

import numpy as np
from formatting import markdown

import lcsim

rows = []
for _, trials in lcsim.Run(sys.argv[1]).trials.groupby("phase", sort=False):
    row: dict[str, object] = {"phase": f"{trials['phase_deg'].median():.0f}°"}
    for noise, cell in trials.groupby("observation.noise_mag"):
        ratios = cell["rate_error_over_bound"]
        lost = f", and {count} with no estimate" if (count := ratios.isna().sum()) else ""
        row[f"{noise:g} mag"] = f"{np.sqrt((ratios**2).mean()):.2f}{lost}"
    rows.append(row)
print(markdown(rows))
