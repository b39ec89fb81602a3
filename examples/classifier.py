"""Tell a shape from its light curve, with a classifier trained on curves that lcsim makes.

python examples/classifier.py FOLDER
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import lcsim

NEIGHBOURS = 9


def features(curves: pd.DataFrame) -> pd.DataFrame:
    """A row for each trial. None depends on the object's size, which would give these shapes away."""
    reduced = curves["mag"] - 5 * np.log10(curves["range_km"])
    flicker = (reduced - reduced.groupby(curves["trial_id"]).transform("median")).groupby(curves["trial_id"])
    bends = flicker.diff().groupby(curves["trial_id"]).diff().abs().groupby(curves["trial_id"])
    found = {
        f"level {share}": np.arcsinh(flicker.quantile(share)) for share in (0.02, 0.1, 0.25, 0.75, 0.9, 0.98)
    }
    found |= {f"bend {share}": np.log(bends.quantile(share)) for share in (0.5, 0.95)}
    found["unseen"] = np.sqrt(1 - flicker.count() / flicker.size())
    found["phase"] = curves.groupby("trial_id")["phase_deg"].mean()
    return pd.DataFrame(found).fillna(0)


def main(folder: str) -> float:
    """Prints the confusion matrix, and returns the share that is right of a fifth of the curves, held back."""
    trials = lcsim.run(Path(__file__).with_name("shapes.toml"), folder, in_process=True).set_index("trial_id")
    table = features(pd.read_parquet(Path(folder, "curves")))
    labels, is_held_back = (
        trials.loc[table.index, "object.shape"],
        trials.loc[table.index, "replicate"] % 5 == 0,
    )
    scaled = (table - table[~is_held_back].mean()) / table[~is_held_back].std()
    nearest = KDTree(scaled[~is_held_back]).query(scaled[is_held_back], NEIGHBOURS)[1]
    votes = pd.DataFrame(labels[~is_held_back].to_numpy()[nearest]).mode(axis=1)[0].to_numpy()
    right = float(np.mean(votes == labels[is_held_back]))
    print(pd.crosstab(labels[is_held_back].to_numpy(), votes, rownames=["true"], colnames=["taken for"]))
    print(f"{right:.0%} right, where chance gives {1 / labels.nunique():.0%}")
    return right


if __name__ == "__main__":
    main(sys.argv[1])
