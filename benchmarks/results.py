"""The summary and the report of a million trials, against pandas merely loading them."""

import subprocess
import sys
import tempfile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from benchmarks.harness import Row
from lcsim.campaign.batches import Batch, Results, run_batch
from lcsim.campaign.definition.campaign import Campaign
from lcsim.campaign.store.store import Store

TRIALS = 1_000_000
_REAL_TRIALS_A_CELL = 10
_METER = """
import resource, subprocess, sys
subprocess.run([sys.executable, *sys.argv[1:]], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9)
"""
"""A small go-between, since a child's peak memory starts from its parent's."""


def write_large_run(directory: str) -> None:
    """The quickstart's real rows, resampled. Every float is jittered, so that none compresses unfairly."""
    cells = len(Campaign.load("quickstart").cells)
    campaign, count = Campaign.load("quickstart", trials=TRIALS // cells), TRIALS // cells
    store, rng = Store(directory), np.random.default_rng(0)
    store.begin(campaign)
    for number, cell in enumerate(campaign.cells):
        real = run_batch(campaign, Batch([(number, each) for each in range(_REAL_TRIALS_A_CELL)]))
        columns = dict(
            zip(
                real.trials.column_names,
                real.trials.take(rng.integers(len(real.trials), size=count)),
                strict=True,
            )
        )
        for name, column in columns.items():
            if pa.types.is_floating(column.type) and name not in campaign.axes:
                columns[name] = pc.multiply(column, pa.array(rng.lognormal(0, 0.05, count)))
        columns |= {"replicate": np.arange(count), "trial_id": list(map(cell.trial_id, range(count)))}
        store.append([Results(pa.table(columns, real.trials.schema), real.solutions[:0])])


def cost(*arguments: str) -> tuple[float, float]:
    """The CPU seconds and peak GB of a new Python process."""
    seconds, gigabytes = subprocess.check_output([sys.executable, "-c", _METER, *arguments]).split()
    return float(seconds), float(gigabytes)


def run() -> list[Row]:
    with tempfile.TemporaryDirectory() as directory:
        write_large_run(directory)
        load_s, load_gb = cost(
            "-c", "import sys, pandas; pandas.read_parquet(sys.argv[1])", f"{directory}/trials"
        )
        summary_s, _ = cost("-m", "lcsim", "summary", directory)
        report_s, report_gb = cost("-m", "lcsim", "report", directory)
    baseline = "pandas.read_parquet"
    return [
        Row("summary of a million trials", summary_s, "CPU s", baseline, summary_s / load_s),
        Row("report of a million trials", report_s, "CPU s", baseline, report_s / load_s),
        Row(
            "report of a million trials, peak memory",
            report_gb,
            "GB",
            baseline,
            report_gb / load_gb,
        ),
    ]
