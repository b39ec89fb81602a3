"""Constants that the kernels and the world share. Importing them does not load numba."""

import math

AU_M = 149_597_870_700.0
EARTH_GM_M3_S2 = 3.986004418e14
EARTH_RADIUS_M = 6_378_137.0
EARTH_POLAR_RADIUS_M = 6_356_752.3
EARTH_RATE_RAD_S = 7.292115146706979e-5
SUN_RADIUS_M = 695_700_000.0
LIGHT_SPEED_M_S = 299_792_458.0
MAGNITUDES_PER_E_FOLD = 2.5 / math.log(10)
