"""Damaged files give a sound result or an InputError, and nothing else."""

import io
import json
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sgp4.api import Satrec
from sgp4.exporter import export_omm
from sgp4.io import fix_checksum

from lcsim.errors import InputError
from lcsim.formats.curves.reader import CurveOptions, read_lightcurve
from lcsim.formats.orbits.reader import read_orbit
from lcsim.formats.source import Source

TLE = (
    fix_checksum("1 90001U 21007B   25073.50000000  .00001200  00000-0  31000-3 0  123"),
    fix_checksum("2 90001  63.2000   8.5000 0123000  45.0000 200.2500 13.90000000  777"),
)
OMM = export_omm(Satrec.twoline2rv(*TLE), "PROBE")
CURVES = [
    "time,mag,err,ra,range,site\n2025-03-14T21:05:30Z,7.5,0.1,1:2:3,900,a\n2025-03-14T21:05:31Z,8,,4:5:6,9,b\n",
    "# epoch = 14.03.2025 21:05\n# timesys: TAI\nt;counts;filter\n0,5;1.200,5;V\n1,5;900;V\n",
    f"# {TLE[0]}\n# {TLE[1]}\n# lat=1\n# lon=2\n# Date UT Xerr Flux magV Rg\n2025-03-14 21:05:30 0 5 6 700\n",
    "2025-03-14 23:59:59\nUT TIME ImpV-fon mB mV Rg(Mm)\n23:59:59.0 80 6.5 6.0 2000\n00:00:00.0 3 6 7 2001\n",
    "jd\tflux\n2460749.1\t5\n2460749.2\t6\n",
    "COMMENT SITE_LABEL=1\nMETA_START\nTIME_SYSTEM = GPS\nANGLE_TYPE = AZEL\nMETA_STOP\n"
    "MAG = 2025-073T21:05:30 7\nANGLE_1 = 2025-073T21:05:30 7\nCOMMENT NOT_DETECTED = 2025-073T21:05:31\n",
    "<tdm><metadata/><data><observation><EPOCH>2025-03-14T21:05:30</EPOCH><MAG>7</MAG></observation></data></tdm>",
    "Date: 2025-03-14\n1,OccultedStar\nFrameNo,Time (UT),Signal (1), Background (1)\n"
    "0,[21:00:00.0],90,4\n1,[21:00:01.0],70,4\n",
    "STARTMETADATA\nOBSLATITUDE=1\nOBSLONGITUDE=2\nENDMETADATA\nDATA=2460749.3|+8.3|+0.02\nDATA=2460749.4|+8.1\n",
    '{"name": "a", "data": [{"mjd": 60748.5, "mag": 7, "satNo": 5, "senlat": 1, "senlon": 2}, {"mjd": 60748.6}]}',
    '{"unix": {"0": 2e9, "1": 2.1e9}, "mag": {"0": 7, "1": null}}',
    "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: t, unit: d, datatype: float64}\n"
    "# - {name: mag, datatype: float64}\n# meta: {norad: 5}\nt mag\n2460749.5 7\n",
    "# tz: Asia/Tokyo\nTime (ms since 2025-03-14 JST),flux (Jy),err (%),Range (mi),mask\n0,5,1,700,0\n9,6,1,700,1\n",
    "# t0=2025-03-14\nt,mag,eye,channel\n" + "".join(f"{n},{7 + n % 2},{n % 2},{n % 3}\n" for n in range(12)),
]
ORBITS = [
    "\n".join(["PROBE", *TLE]),
    json.dumps([OMM]),
    "\n".join(f"{key} = {value}" for key, value in OMM.items()),
    ",".join(OMM) + "\n" + ",".join(map(str, OMM.values())),
    "<omm>" + "".join(f"<{key}>{value}</{key}>" for key, value in OMM.items()) + "</omm>",
    "META_START\nCENTER_NAME = EARTH\nREF_FRAME = TEME\nTIME_SYSTEM = TT\nMETA_STOP\n"
    "2025-03-14T21:00:00 7000 0 0 0 7.5 0\n2025-03-14T21:01:00 6985 450 0 -0.5 7.5 0\n",
]
SCRAPS = [
    *"\n\t ,;.:-+=#\"'<>[]{}/0189eTZ²٣",
    "",
    "nan",
    "inf",
    "1e308",
    "9" * 30,
    "time",
    "mag",
    "date",
    "\x00",
]


def damaged(seeds):
    edit = st.tuples(st.integers(0, 2000), st.integers(0, 12), st.sampled_from(SCRAPS))

    def apply(data, edits):
        for place, length, scrap in edits:
            place %= len(data) + 1
            data = data[:place] + scrap.encode() + data[place + length :]
        return data

    return st.builds(apply, st.sampled_from(seeds), st.lists(edit, min_size=1, max_size=3))


def parquet():
    data = io.BytesIO()
    pd.DataFrame({"time": pd.to_datetime([1.7e9, 1.8e9], unit="s"), "mag": [1.0, 2.0]}).to_parquet(data)
    return data.getvalue()


OPTIONS = st.sampled_from(
    [{}, {"need_dates": False}, {"epoch": 1.7e9, "columns": {"time": 1, "flux": 2}}, {"band": "V"}]
)


@pytest.mark.parametrize("seed", [*(text.encode() for text in CURVES), parquet()], ids=range(len(CURVES) + 1))
@given(data=st.data(), options=OPTIONS)
def test_damaged_curves(seed, data, options):
    assert len(read_lightcurve(Source("whole", seed)).times)
    with suppress(InputError):
        curve = read_lightcurve(Source("damaged", data.draw(damaged([seed]))), CurveOptions(**options))
        assert len(curve.times) == len(curve.mag) > 0
        assert np.isfinite([curve.times, curve.mag]).all() and (np.diff(curve.times) >= 0).all()


@pytest.mark.filterwarnings("ignore::lcsim.errors.InputWarning")
@pytest.mark.parametrize("seed", [text.encode() for text in ORBITS], ids=range(len(ORBITS)))
@given(data=st.data())
def test_damaged_orbits(seed, data):
    assert read_orbit(Source("whole", seed)).epoch > 1.7e9
    with suppress(InputError):
        orbit = read_orbit(Source("damaged", data.draw(damaged([seed]))))
        assert np.isfinite(orbit.state(np.array([orbit.epoch]))).all()


@given(st.binary(max_size=200) | st.text(max_size=200).map(str.encode))
def test_arbitrary_bytes(data):
    for read in (read_lightcurve, read_orbit):
        with pytest.raises(InputError):
            read(Source("noise", data))
