"""How often the search recovers each of Rush's cells, and whether a miss is the search's fault or the data's.

Usage: python analysis/blind_search.py RUN_DIR
"""

import sys

import pandas as pd
from formatting import markdown, percent

import lcsim


def figures(trials: pd.DataFrame) -> dict[str, object]:
    missed = trials[~trials["recovered"]]
    ambiguous = int(missed["as_good_as_truth"].eq(True).sum())
    return {
        "recovered": percent(trials["recovered"]),
        "missed: data cannot tell": ambiguous,
        "missed: search failed": len(missed) - ambiguous,
        "truth in 95% set": percent(trials["truth_in_95_set"]),
        "mean solutions": f"{trials['solutions'].mean():.1f}",
    }


trials = lcsim.Run(sys.argv[1]).trials.query("status != 'no_pass'")
cells = trials.groupby(["motion", "orbit", "object.shape"], sort=False)
rows = [dict(zip(("motion", "orbit", "shape"), key, strict=True)) | figures(cell) for key, cell in cells]
print(markdown([*rows, {"motion": "all", "orbit": "", "shape": ""} | figures(trials)]))
