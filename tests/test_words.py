import pytest

import lcsim
from lcsim.cli import app
from lcsim.words import plural, plus_minus
from tests import support


@pytest.mark.parametrize(
    ("value", "uncertainty", "expected"),
    [
        (31.1732, 0.4, "31.2 ± 0.4"),
        (31.1732, 0.014, "31.173 ± 0.014"),
        (31.1732, 0.097, "31.17 ± 0.10"),
        (12_345.0, 420.0, "12300 ± 400"),
        (31.1732, float("inf"), "31.1732 ± inf"),
    ],
)
def test_a_value_has_the_digits_of_its_uncertainty(value, uncertainty, expected):
    assert plus_minus(value, uncertainty) == expected


def test_one_is_singular():
    assert [plural(1, "cell"), plural(1200, "cell"), plural(2, "pass")] == [
        "1 cell",
        "1,200 cells",
        "2 passes",
    ]


def test_an_integer_is_called_a_whole_number():
    with pytest.raises(lcsim.InputError, match="a whole number"):
        lcsim.check("quickstart", overrides={"observation.passes": "many"})


@pytest.mark.parametrize("command", [each.name or each.callback.__name__ for each in app.registered_commands])
def test_no_flag_shows_a_type(command):
    shown = support.lcsim(command, "--help").stdout
    assert "--help" in shown
    assert "bool" not in shown.lower()
