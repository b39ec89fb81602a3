import numpy as np
import pytest
from scipy import stats

from tests.support import campaign, rows

METHODS = ["random", "sobol", "latin-hypercube"]
WIDE = {"uniform": [0.1, 0.3]}


def without_timing(row):
    return {key: repr(value) for key, value in row.items() if not key.endswith("cpu_s")}


def drawn(loaded, key, count):
    return np.array([loaded.cells[0].draw(replicate).drawn[key] for replicate in range(count)])


@pytest.mark.parametrize("sampling", METHODS)
@pytest.mark.parametrize(
    ("table", "law"),
    [
        ({"uniform": [2, 5]}, stats.uniform(2, 3)),
        ({"normal": [500, 20]}, stats.norm(500, 20)),
        ({"loguniform": [1, 1000]}, stats.loguniform(1, 1000)),
    ],
)
def test_draws_follow_their_distribution(sampling, table, law):
    assert (
        stats.kstest(
            drawn(campaign(sampling=sampling, object__mass_kg=table), "object.mass_kg", 600), law.cdf
        ).pvalue
        > 0.001
    )


@pytest.mark.parametrize("sampling", METHODS[1:])
@pytest.mark.parametrize("count", [16, 512])
def test_the_even_designs_put_one_draw_in_each_stratum(sampling, count):
    loaded = campaign(
        sampling=sampling, object__mass_kg={"uniform": [1, 2]}, estimator__kappa={"uniform": [1, 2]}
    )
    columns = [drawn(loaded, key, count) - 1 for key in ("object.mass_kg", "estimator.kappa")]
    columns.append(
        np.array(
            [loaded.cells[0].draw(replicate).streams.uniform("attitude", 3)[0] for replicate in range(count)]
        )
    )
    for column in columns:
        assert sorted((column * count).astype(int)) == list(range(count))
    if count > 100:
        assert np.abs(np.corrcoef(columns) - np.eye(3)).max() < 0.2


def test_a_count_is_drawn_whole_and_a_choice_can_hold_tables():
    shapes = {"choice": ["box", {"label": "drum", "kind": "cylinder", "sides": {"uniform": [6, 8]}}]}
    records = rows(campaign(object__shape=shapes), 30)
    assert {(record["object.shape"], record.get("object.shape.sides")) for record in records} == {
        ("box", None),
        ("drum", 6),
        ("drum", 7),
        ("drum", 8),
    }
    assert {record["status"] for record in records} == {"ok"}


COUNTS = {"duration_s": 60, "noise_counts": 30, "exposure_s": 0.02}
ELEMENTS = {
    "orbit": {"elements": {"semi_major_axis_km": 42164}},
    "observation__start": "2025-01-01T00:00:00Z",
}
SITE = {"site": {"latitude_deg": 20, "longitude_deg": -100}}


@pytest.mark.parametrize(
    ("key", "table", "base"),
    [
        ("object.shape.size_m.1", {"uniform": [1, 2]}, {"object__shape__size_m": [5, 1, 2]}),
        ("object.shape.radius_m", {"normal": [1.5, 0.1]}, {"object__shape": "cylinder"}),
        ("object.material.diffuse", WIDE, {}),
        ("object.material.specular", WIDE, {}),
        ("object.material.exponent", {"loguniform": [5, 500]}, {}),
        ("object.inertia.2", {"uniform": [3.5, 4.5]}, {"object__inertia": [2, 3, 4]}),
        (
            "object.principal_axes_deg.0",
            {"uniform": [5, 40]},
            {"object": {"shape": "box", "inertia": [2, 3, 4], "principal_axes_deg": [0, 0, 0]}},
        ),
        ("orbit.preset", {"choice": ["leo", "meo", "geo"]}, {}),
        ("orbit.elements.inclination_deg", {"uniform": [0, 20]}, ELEMENTS | SITE),
        ("orbit.elements.eccentricity", WIDE, ELEMENTS | SITE),
        ("site.latitude_deg", {"uniform": [10, 50]}, SITE),
        ("site.height_m", {"uniform": [0, 4000]}, SITE),
        ("observation.duration_s", {"uniform": [60, 200]}, {}),
        ("observation.cadence_s", WIDE, {}),
        ("observation.exposure_s", {"uniform": [0.3, 1]}, {}),
        ("observation.noise_mag", {"loguniform": [0.01, 0.1]}, {}),
        ("observation.noise_counts", {"uniform": [300, 3000]}, {"observation": COUNTS}),
        ("observation.telescope.aperture_m", WIDE, {"observation": COUNTS}),
        ("observation.limiting_mag", {"uniform": [10.5, 11.5]}, {"orbit__preset": "geo"}),
        ("attitude.rate_rad_s.magnitude", WIDE, {}),
        ("attitude.quaternion.0", WIDE, {"attitude__quaternion": [0, 0, 0, 1]}),
        ("estimator.guess.attitude_error_deg", {"uniform": [1, 20]}, {}),
        ("estimator.guess.rate_error_rel", {"normal": [0.05, 0.01]}, {}),
        ("estimator.underweighting", {"choice": [0, 1, 2]}, {}),
        ("estimator.material.diffuse", WIDE, {}),
    ],
)
def test_every_distribution_really_changes_the_outcome(key, table, base):
    """A trial with a drawn value is the trial with that value fixed, and not the one with another draw's."""
    first, *others = rows(campaign(**base, **{key: table}), 6)
    other = next(row[key] for row in others if row[key] != first[key])
    same, changed = (rows(campaign(**base, **{key: value}), 1)[0] for value in (first[key], other))
    assert first["status"] == changed["status"] == "ok"
    assert first["attitude_error_deg"] == same["attitude_error_deg"] != changed["attitude_error_deg"]


@pytest.mark.parametrize("sampling", METHODS)
def test_more_trials_or_grid_values_leave_the_old_trials_as_they_were(sampling):
    common = {"sampling": sampling, "attitude__rate_rad_s": {"magnitude": WIDE}}
    small = campaign(**common, trials=3, grid={"observation.noise_mag": [0.05]})
    large = campaign(**common, trials=300, grid={"observation.noise_mag": [0.01, 0.05, 1]})
    assert list(map(without_timing, rows(small, 3))) == list(map(without_timing, rows(large, 3, cell=1)))
    assert rows(large, 1)[0]["true_quaternion_x"] != rows(large, 1, cell=1)[0]["true_quaternion_x"]
    assert (
        rows(small, 1)[0]["true_quaternion_x"]
        != rows(campaign(**common, seed=2, grid=small.header.grid), 1)[0]["true_quaternion_x"]
    )


@pytest.mark.parametrize("sampling", METHODS)
def test_cells_that_differ_only_in_estimator_see_the_same_data(sampling):
    estimators = [{"kind": "ukf", "kappa": {"uniform": [0, 1]}}, {"kind": "search"}]
    loaded = campaign(
        sampling=sampling, grid={"estimator": estimators}, observation__noise_mag={"uniform": [0.01, 0.1]}
    )
    first, second = (loaded.trial(cell, 5).observation for cell in loaded.cells)
    np.testing.assert_array_equal(first.values, second.values)
    assert loaded.cells[0].trial_id(5) != loaded.cells[1].trial_id(5)


def test_a_draw_that_is_invalid_is_an_error_row():
    statuses = [row["status"] for row in rows(campaign(observation__noise_mag={"normal": [0.02, 0.1]}), 12)]
    assert set(statuses) == {"ok", "error"}
