import re
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lcsim.errors import InputError
from lcsim.formats.source import Source
from lcsim.formats.space_weather import read_space_weather

TEXT = """DATATYPE CssiSpaceWeather
# yy mm dd BSRN ND Kp Kp Kp Kp Kp Kp Kp Kp Sum Ap  Ap  Ap  Ap  Ap  Ap  Ap  Ap  Avg Cp C9 ISN F10.7 Q Ctr81 Lst81
BEGIN OBSERVED
2031 03 13 2694  1 10 10 10 10 10 10 10 10  80   4   4   4   4   4   4   4   4   4 0.1 0  50 101.0 0 111.0 121.0 100.0 110.0 120.0
2031 03 14 2694  2 20 20 20 20 20 20 20 20 160   7   7   7   7   7   7   7   7   7 0.3 1  51 651.0 0 113.0 123.0 650.0 112.0 122.0
END OBSERVED
BEGIN DAILY_PREDICTED
2031 03 15 2694  3 30 30 30 30 30 30 30 30 240  12  12  12  12  12  12  12  12  12 0.7 3  52 105.0   115.0 125.0 104.0 114.0 124.0
END DAILY_PREDICTED
BEGIN MONTHLY_PREDICTED
2031 04 01 2694 20                                                                        53 139.0   149.0 127.0 138.0 148.0 126.0
END MONTHLY_PREDICTED
"""  # noqa: E501
CSV = """DATE,BSRN,AP_AVG,F10.7_OBS,F10.7_ADJ,F10.7_DATA_TYPE,F10.7_OBS_CENTER81,F10.7_OBS_LAST81
2031-03-13,2694,4,100.0,101.0,OBS,110.0,120.0
2031-03-14,2694,7,650.0,651.0,OBS,112.0,122.0
2031-03-15,2694,12,104.0,105.0,PRD,114.0,124.0
2031-04-01,2694,,138.0,139.0,PRM,148.0,126.0
"""
SPREADSHEET = (
    CSV.replace(",", ";").replace(".0", ",0").replace("2031-03-13", "13.03.2031").replace("\n", "\r\n")
)

AMERICAN = re.sub(r"(\d{4})-0?(\d+)-0?(\d+)", r"\2/\3/\1", CSV)


def read(text, encoding="utf-8"):
    return read_space_weather(Source("sw.txt", text.encode(encoding)), 29)


def noon(month, day, year=2031):
    return np.array([datetime(year, month, day, 12, tzinfo=UTC).timestamp()])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "text", [TEXT, CSV, SPREADSHEET, AMERICAN], ids=["text", "csv", "spreadsheet", "american"]
)
def test_each_form_gives_yesterdays_observed_flux_and_todays_mean_and_ap(text, encoding):
    weather = read(text, encoding)
    assert weather.at(noon(3, 14)).ravel().tolist() == [100, 112, 7]
    assert weather.at(noon(3, 15)).ravel().tolist() == [112, 114, 12]  # the mean replaces a radio burst
    assert weather.at(noon(3, 25)).ravel() == pytest.approx([122, 134, 22])  # towards the monthly forecast


@pytest.mark.parametrize("when", [noon(3, 12), noon(4, 2)])
def test_a_date_outside_the_file_is_refused(when):
    with pytest.raises(InputError, match="runs from 2031-03-13 to 2031-04-01"):
        read(CSV).at(when)


def test_a_long_gap_is_not_bridged():
    with pytest.raises(InputError, match="no indices for 2031-05-01"):
        read(CSV.replace("2031-04-01", "2031-09-01")).at(noon(5, 1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a CelesTrak"),
        (TEXT.replace(" 110.0 120.0", " 110.0"), "line 4 is not a whole row"),
        (TEXT.replace("2031 03 14", "2031 13 14"), "line 5: '2031-13-14' is not a date"),
        (CSV.replace("AP_AVG", "AP"), "no column AP_AVG"),
        (CSV.replace("100.0", "high"), "line 2: 'high' is not a flux"),
        (CSV.replace("100.0", "100,0"), "line 2 has 9 cells"),
        (CSV.replace("2031-04-01", "04/01/2031"), "line 5: .* day or its month first"),
        (CSV.splitlines()[0], "has no row"),
    ],
)
def test_a_broken_file_is_refused_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@given(st.sampled_from([TEXT, CSV]), st.integers(0, 700), st.integers(0, 30), st.text(max_size=6))
def test_damage_gives_usable_indices_or_an_input_error(text, at, cut, inserted):
    try:
        weather = read(text[:at] + inserted + text[at + cut :])
    except InputError:
        return
    indices = np.array([weather.flux, weather.mean_flux, weather.ap])
    assert np.all((indices >= 0) & (indices <= 400))
    assert np.all(np.diff(weather.days) > 0)


def test_a_real_year(real_data):
    weather = read_space_weather(
        Source.read(real_data / "other" / "SpaceWeather-All-v1.2_2010_trimmed.txt"), 15
    )
    assert len(weather.days) == 365
    assert weather.at(noon(6, 16, 2010)).ravel().tolist() == [70.1, 74.5, 17]
