"""Ambiguity with one site and with two.

Usage: python analysis/second_site.py RUN_DIR
"""

import sys

from formatting import markdown, percent

import lcsim

trials = lcsim.Run(sys.argv[1]).trials.query("status != 'no_pass'")
rows = [
    {
        "motion": motion,
        "sites": sites,
        "mean solutions": f"{cell['solutions'].mean():.1f}",
        "best is the truth": percent(cell["outcome"].isin(["truth", "symmetry"])),
        "best is a flip or mirror": percent(cell["outcome"].isin(["flip", "mirror"])),
        "truth among solutions": percent(cell["truth_among_solutions"]),
        "truth in 95% set": percent(cell["truth_in_95_set"]),
    }
    for (motion, sites), cell in trials.groupby(["motion", "sites"], sort=False)
]
print(markdown(rows))
