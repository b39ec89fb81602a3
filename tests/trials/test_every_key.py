"""No key is accepted in silence and then ignored."""

import contextlib
import itertools
import re
import typing
import warnings
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import lcsim
from lcsim.campaign.definition.campaign import Campaign
from lcsim.campaign.definition.document import leaves
from lcsim.campaign.definition.header import Header
from lcsim.errors import InputError
from lcsim.estimators.registry import ESTIMATORS
from lcsim.scenario.schema import Table, registered
from lcsim.scenario.shapes import SHAPES, Part, ShapeTable
from lcsim.scenario.tables import Scenario
from lcsim.trials.plan import STUDIES, Scoring
from tests.scenario.test_measured_material import ggx_table
from tests.support import VANGUARD_TLE
from tests.trials import key_changes as changes

BOOKKEEPING = ["cpu_s", "estimator_cpu_s", "trial_id", "cell", "traceback"]
BOOKKEEPING += [
    "spin_axis_drift_deg",
    "spin_change_rel",
]  # a torque adds these columns, whether it acts or not
NUMBER = re.compile(r"-?\d+(?:\.\d+(?:e[-+]\d+)?|e[-+]\d+)")


def keys_of(annotation, prefix=""):
    """The dotted keys of a table's values. A shape or a part counts as one value."""
    if isinstance(annotation, type) and issubclass(annotation, Table):
        for name, field in annotation.model_fields.items() if annotation not in (ShapeTable, Part) else ():
            below = f"{prefix}{name}." + "wing." * (name == "materials")
            yield from set(keys_of(field.annotation, below)) or [prefix + name]
    for inner in typing.get_args(annotation):
        yield from keys_of(inner, prefix)


def change_for(key):
    value = changes.WORLD | changes.ANALYSES | changes.HEADER | {"estimator": changes.ESTIMATOR}
    for step in key.split("."):
        value = value[step]
    return value


def tle(number, inclination):
    lines = VANGUARD_TLE.replace("00005", f"{number:05}").replace("34.2682", inclination).splitlines()
    checksums = (sum(int(c) if c.isdigit() else c == "-" for c in line[:68]) % 10 for line in lines)
    return "".join(f"{line[:68]}{checksum}\n" for line, checksum in zip(lines, checksums, strict=True))


@pytest.fixture(scope="module", autouse=True)
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "catalogue.tle").write_text(tle(5, "34.2682") + tle(6, "50.0000"))
    (folder / "other.tle").write_text(tle(5, "60.0000"))
    corners = "".join(
        f"v {x} {y} {z}\n"
        for x, y, z in [(2, 0, 0), (0, 1, 0), (-1, 0, 0), (0, -1, 0), (0, 0, 1), (0, 0, -1), (1, 1, 0)]
    )
    ring = [1, 7, 2, 3, 4, 1]
    faces = "".join(f"f {a} {b} 5\nf {b} {a} 6\n" for a, b in itertools.pairwise(ring))
    (folder / "mesh.obj").write_text(corners + faces)
    (folder / "other.obj").write_text(corners.replace("v 2", "v 3") + faces)
    days = pd.date_range("2024-09-01", "2026-06-01").strftime("%Y-%m-%d")
    pd.DataFrame({"DATE": days, "F10.7_OBS": 220, "F10.7_OBS_CENTER81": 200, "AP_AVG": 9}).to_csv(
        folder / "weather.csv", index=False
    )
    rows = [
        (second + (band == "R") / 2, band, track)
        for second in range(120)
        for band in "VR"
        for track in ["ab"[second > 70]]
    ]
    table = pd.DataFrame(rows, columns=["seconds", "band", "track"]).assign(
        mag=10, mag_err=0.05, scatter=0.02
    )
    table.to_csv(folder / "seconds.csv", index=False)
    for name, count in (("dated.csv", 60), ("other.csv", 50)):
        times = [f"{changes.NIGHT + timedelta(seconds=second):%m/%d/%Y %H:%M:%S}" for second in range(count)]
        pd.DataFrame({"time": times, "mag": 10, "mag_err": 0.05}).to_csv(folder / name, index=False)
    (folder / "history.csv").write_text("seconds,qx,qy,qz,qw\n0,0,0,0,1\n200,0,0.6,0,0.8\n")
    ggx_table().to_csv(folder / "brdf.csv", index=False)
    (folder / "mine.py").write_text("def measure(trial):\n    return {'mine': 1}\n")
    (folder / "draws.csv").write_text("attitude.spin_period_s\n" + "33\n" * 40)
    with contextlib.chdir(folder):
        yield


def outcome_of(definition, overrides):
    """The warnings, and every row of the first trial."""
    with warnings.catch_warnings(action="ignore"):
        campaign = Campaign.load(definition, overrides=overrides)
        campaign.check_inputs()
        record = campaign.record(campaign.cells[0], 0)
    rows = [
        {key: value for key, value in row.items() if key not in BOOKKEEPING}
        for row in [record.trial, *record.solutions]
    ]
    return set(campaign.warnings), repr(rows)


def differ(first, second):
    """By more than rounding."""
    figures = ([float(each) for each in NUMBER.findall(text)] for text in (first, second))
    return NUMBER.sub("", first) != NUMBER.sub("", second) or not np.allclose(*figures, rtol=1e-8, atol=1e-14)


def effects(definition, overrides):
    """Of each key in turn: "refused", "warned", "changed", "silent" or "wrongly called idle"."""
    plain = outcome_of(definition, {})
    assert "'status': 'ok'" in plain[1], definition
    found = {}
    for key, value in overrides.items():
        if (key, value) in leaves(definition):
            continue
        said, rows = plain
        try:
            if (table := key.rpartition(".")[0]).endswith(("dynamics", "telescope")) and not any(
                table.rpartition(".")[2] in each for each in (definition, definition.get("observation", {}))
            ):
                said, rows = outcome_of(definition, {table: {}})  # it does something with none of its keys
            new_said, new_rows = outcome_of(definition, {key: value})
        except InputError:
            found[key] = "refused"
            continue
        is_idle = any(each.startswith(f"{key} changes nothing") for each in new_said)
        if differ(new_rows, rows):
            found[key] = "wrongly called idle" if is_idle else "changed"
        else:
            found[key] = "warned" if new_said - said else "silent"
    return found


def check(definitions, keys_for):
    """No key is ever silent, and each changes a result in at least one of the definitions."""
    found = {
        name: effects(definition, {key: change_for(key) for key in keys_for(definition)})
        for name, definition in definitions.items()
    }
    table = pd.DataFrame(found).drop(index=changes.LABELS, errors="ignore")
    faults = [
        f"{key} is {effect} in {name}"
        for (key, name), effect in table.stack().items()
        if effect == "wrongly called idle" or (effect == "silent" and key not in changes.LIMITS)
    ]
    faults += [
        f"{key} never changes a result"
        for key in set(table.index[~(table == "changed").any(axis=1)]) - changes.READING
    ]
    assert not faults, "\n".join(sorted(faults))


@pytest.mark.slow
def test_the_keys_of_the_world():
    keys = set(keys_of(Scenario)) - changes.LABELS
    of_sky = {key for key in keys if key.startswith(changes.OF_THE_SKY)}
    forces = {key for key in keys if key.startswith("dynamics.")}

    def keys_for(definition):
        own = keys if definition in changes.SKIES else keys - of_sky
        return own if definition in changes.FORCED else own - forces

    check(changes.WORLDS, keys_for)


@pytest.mark.slow
def test_the_keys_of_the_estimators():
    def keys_for(definition):
        settings = registered(ESTIMATORS, definition["estimator"]["kind"], "")
        keys = {*keys_of(settings, "estimator."), *keys_of(Scoring, "scoring.")}
        return keys - {"estimator.options"}  # they are for a user's function, and are tested with one

    assert {each["estimator"]["kind"] for each in changes.ESTIMATORS.values()} == ESTIMATORS.keys()
    check(changes.ESTIMATORS, keys_for)


def test_the_keys_of_the_studies():
    def keys_for(definition):
        return {
            key
            for name in STUDIES.keys() & definition.keys()
            for key in keys_of(registered(STUDIES, name, ""), f"{name}.")
        }

    assert STUDIES.keys() <= {name for each in changes.STUDIES.values() for name in each}
    check(changes.STUDIES, keys_for)


@pytest.mark.parametrize("kind", SHAPES)
def test_the_keys_of_a_shape(kind):
    parts = [
        {"shape": "box"},
        {"shape": "plate", "position_m": [0, 0, 2], "hinge": {"axis": [1, 0, 0], "angle_deg": 20}},
        {"shape": "plate", "name": "wing"},
    ]
    needed = {"mesh": {"file": "mesh.obj"}, "composite": {"parts": parts}}.get(kind, {})
    sizes = changes.SIZES | {"size_m": {"box": [1, 2, 3], "plate": [3, 2]}.get(kind, 4)}
    tried = {key: sizes[key] for key in SHAPES[kind].model_fields.keys() - {"kind", "parts"}}
    materials = {"materials": {"wing": {"diffuse": 0.1}}} if "parts" in needed else {}
    if "parts" in needed:
        tried = {f"parts.1.{key}": value for key, value in changes.PART.items()}
    definition = changes.PLAIN | {"object": {"shape": {"kind": kind, **needed}, **materials}}
    found = effects(definition, {f"object.shape.{key}": value for key, value in tried.items()})
    assert set(found.values()) == {"changed"}, found


@pytest.mark.parametrize("rule", ["stop", "threshold"])
def test_the_keys_of_the_campaign(tmp_path, rule):
    rules = {
        "stop": {"half_width": 0.2, "block_trials": 4},
        "threshold": {"key": "estimator.guess.attitude_error_deg", "range": [0.01, 99], "round_trials": 8},
    }
    definition = changes.PLAIN | {
        "trials": 20,
        "grid": {"observation.noise_mag": [0.03, 0.3]},
        rule: rules[rule],
    }
    keys = {key for key in keys_of(Header) if key.startswith("threshold.") == (rule == "threshold")}

    keys -= {"stop.relative_half_width"}  # it needs some failures, and is tested with a metric

    def rows(**overrides):
        out = tmp_path / str(len(list(tmp_path.iterdir())))
        return lcsim.run(definition, out, overrides=overrides, in_process=True)["chi2_reduced"].tolist()

    usual = rows()
    assert [key for key in keys - changes.LABELS if rows(**{key: change_for(key)}) == usual] == []
