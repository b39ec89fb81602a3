"""The light curve of an attitude history from your own simulator, and where it says most about the attitude.

python examples/own_quaternions.py
"""

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

import lcsim

SCENARIO = {"orbit": {"preset": "leo"}, "observation": {"duration_s": 200, "cadence_s": 1}}
SATELLITE = {"shape": "box-wing", "materials": {"wing": {"diffuse": 0.1, "specular": 0.5, "exponent": 200}}}


def main() -> pd.DataFrame:
    seen, body = lcsim.geometry(SCENARIO), lcsim.Body(SATELLITE)

    # A slew that starts and ends at rest. Any (n, 4) array of scalar-last quaternions will do.
    angles = np.pi * (1 - np.cos(np.pi * seen.seconds / seen.seconds[-1]))
    quaternions = Rotation.from_rotvec(np.outer(angles, [0.6, 0, 0.8])).as_quat()

    light, by_turn = lcsim.brightness(body, quaternions, seen.to_sun, seen.to_observer, derivative=True)
    table = pd.DataFrame({"time_utc": seen.time_utc, "mag": -26.7 - 2.5 * np.log10(light * seen.flux_factor)})
    table["mag_per_deg"] = np.radians(2.5 / np.log(10) * np.linalg.norm(by_turn, axis=1) / light)
    print(body, table.nlargest(5, "mag_per_deg"), sep="\n")
    return table


if __name__ == "__main__":
    main()
