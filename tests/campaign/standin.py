"""Campaigns whose trials are cheap, or misbehave to order. As a script, the lcsim command with such trials."""

import ctypes
import json
import os
import time
import zlib
from pathlib import Path

from lcsim.campaign.definition.campaign import Campaign
from lcsim.trials.record import Record

DEFINITION = """
seed = 5
trials = 20
[object]
shape = "box"
[orbit]
file = "orbit.tle"
[site]
latitude_deg = 28.3
longitude_deg = -16.5
[observation]
start = 2000-06-28T15:56:20Z
duration_s = 30
noise_mag = 0.03
[attitude]
rate_rad_s = { magnitude = { uniform = [0.1, 0.3] } }
[estimator]
kind = "ukf"
model = "spin"
guess = { attitude_error_deg = 2, rate_error_rel = 0.01 }
[grid]
"observation.cadence_s" = [0.5, 1]
"""


class StandIn(Campaign):
    """`trouble` has `real` (run the true trial), `sleep_s`, `log` (a folder in which each process that runs a
    trial leaves a file), and lists of the replicates that `fail`, `crash` or `hang`."""

    def __init__(self, resolved, files, origin, trouble=None):
        super().__init__(resolved, files, origin)
        self.trouble, self.ran = trouble or {}, []
        if "log" in self.trouble:
            with Path(self.trouble["log"], f"built-{os.getpid()}").open("a") as log:
                log.write("x")

    def __reduce__(self):
        return type(self), (self.document, self.files, self.origin, self.trouble)

    def record(self, cell, replicate, failure=None):
        if failure:
            return super().record(cell, replicate, failure)
        self.ran.append(cell.trial_id(replicate))
        self._misbehave(replicate)
        if replicate in self.trouble.get("fail", ()):
            return super().record(cell, replicate, "the licence server is down")
        if self.trouble.get("real"):
            return super().record(cell, replicate)
        identity = {"trial_id": cell.trial_id(replicate), "cell": cell.id, "replicate": replicate}
        draw = zlib.crc32(identity["trial_id"].encode()) * 2654435761 % 2**32 / 2**32
        good = draw < (0.95 if cell.values.get("observation.cadence_s") == 0.5 else 0.6)
        row = {"status": "ok", "message": "", "outcome": "truth" if good else "wrong", "nees": draw}
        row |= {"converged": True, "fits": good, "recovered": good, "solutions": 1 + replicate % 2}
        return Record(
            identity | cell.values | row, [identity | {"rank": 1 + i} for i in range(row["solutions"])]
        )

    def _misbehave(self, replicate):
        if "log" in self.trouble:
            from lcsim.world.shadows.cache import export_tables

            log = Path(self.trouble["log"], f"worker-{os.getpid()}-{os.getppid()}")
            if not log.exists():
                log.write_text(" ".join(export_tables()))
        if replicate in self.trouble.get("crash", ()):
            os._exit(9)
        if replicate in self.trouble.get("hang", ()):
            ctypes.PyDLL(None).sleep(1000)  # keeps the interpreter lock, as a stuck kernel would
        if "sleep_s" in self.trouble:
            time.sleep(self.trouble["sleep_s"])


if __name__ == "__main__":
    import numpy as np

    from lcsim.cli import main
    from lcsim.trials.preflight import adopt_tables

    orders, load = json.loads(os.environ["TROUBLE"]), Campaign.load

    def load_with_trouble(*arguments, **options):
        loaded = load(*arguments, **options)
        return StandIn(loaded.document, loaded.files, loaded.origin, orders)

    Campaign.load = load_with_trouble
    adopt_tables({"made-by-the-driver": np.arange(3)})
    os.environ.update(orders.get("workers_environment", {}))
    main()
