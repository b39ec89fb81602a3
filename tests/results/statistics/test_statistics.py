"""Made-up runs with known answers."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lcsim import InputError, Run
from lcsim.results.statistics.consistency import consistency
from lcsim.results.statistics.drivers import drivers
from lcsim.results.statistics.groups import Groups, levels
from lcsim.trials.columns import OUTCOMES

RATE, NOISE = "attitude.rate_rad_s.magnitude", "observation.noise_mag"
MIXED = ["truth"] * 4 + ["flip", "other_fit", "wrong", "diverged", "error", "no_pass"]


@pytest.fixture(scope="module")
def mixed(made_up):
    def ending(row):
        return MIXED[row["replicate"]] if row[NOISE] == 0.1 else "truth" if row[NOISE] == 0.02 else None

    return Run(made_up(ending, grid={NOISE: [0.1, 0.02, 0.5]}))


def test_no_pass_is_counted_apart_and_failures_count_against_every_rate(mixed):
    row = mixed.summary().iloc[0]
    assert row[["trials", "no_pass", "diverged", "error"]].tolist() == [9, 1, 1, 1]
    assert (9 * row[["converged", "fits", "recovered", "false_convergence"]]).tolist() == pytest.approx(
        [6, 6, 5, 1]
    )
    assert (9 * row[list(OUTCOMES)]).tolist() == pytest.approx([4, 0, 1, 0, 1, 3])


def test_cells_keep_the_order_of_the_grid_even_with_no_trials_yet(mixed):
    table = mixed.summary()
    assert table[NOISE].tolist() == [0.1, 0.02, 0.5]
    assert table["trials"].tolist() == [9, 10, 0]
    assert table.loc[2, ["recovered", "recovered_low", "recovered_high"]].isna().all()
    assert mixed.trials["replicate"].tolist() == [*range(10)] * 2


@pytest.mark.parametrize(
    "by", [[], "outcome", "converged", "attitude_error_deg", "as_good_as_truth", [RATE, NOISE], "cell"]
)
def test_no_grouping_loses_a_trial(mixed, by):
    table = mixed.summary(by)
    assert table["trials"].sum() == 19
    assert (table["trials"] * table["recovered"]).sum() == pytest.approx(15)


def test_an_unknown_column_gets_a_suggestion_and_a_key_may_be_shortened(mixed):
    with pytest.raises(InputError, match="Did you mean 'phase_deg'"):
        mixed.summary("phase")
    assert mixed.summary("magnitude").columns[0] == RATE


def test_bins_find_a_threshold(made_up):
    run = Run(made_up(lambda row: "truth" if row[RATE] < 0.2 else "wrong", trials=200))
    table = run.summary(RATE, bins=[0.1, 0.15, 0.2, 0.3])
    assert table[RATE].tolist() == ["0.1 to 0.15", "0.15 to 0.2", "0.2 to 0.3"]
    assert table["recovered"].tolist() == [1, 1, 0]
    assert table[f"{RATE}.median"].tolist() == pytest.approx([0.125, 0.175, 0.25], abs=0.015)
    assert run.summary(RATE, bins=[0.15, 0.2])["trials"].sum() == 200
    assert run.summary(RATE, bins=4)["trials"].tolist() == pytest.approx([50] * 4, abs=10)
    with pytest.raises(InputError, match="rising"):
        run.summary(RATE, bins=[0.3, 0.1])


@given(
    st.lists(st.floats(-1e6, 1e6, width=32) | st.just(np.nan), min_size=20, max_size=80), st.integers(1, 30)
)
def test_bins_are_ordered_and_only_a_missing_value_has_none(values, bins):
    values = np.array(values)
    codes, labels = levels(pd.Series(values), bins)
    assert ((codes < 0) == np.isnan(values)).all()
    assert codes.max() < len(labels)
    assert (np.diff(codes[np.argsort(values)][: (codes >= 0).sum()]) >= 0).all()
    groups = Groups.of(pd.DataFrame({"x": values}), ["x"], bins)
    assert sum(map(len, groups.split(values))) == len(values)


def test_failed_trials_are_infinite_errors(mixed):
    row = mixed.quantiles("attitude_error_deg", q=[0.5, 0.7, 0.9]).iloc[0]
    assert row[["trials", "failed", "median", "p70", "p90"]].tolist() == [9, 2, 0.5, 90, np.inf]
    assert row[["median_low", "median_high"]].tolist() == [0.5, np.inf]


def test_a_column_that_does_not_apply_is_not_a_failure(mixed):
    for column in ("inertia_error_rel", "converged_after_s"):
        assert mixed.quantiles(column)["trials"].tolist() == [0, 0, 0]
    assert mixed.quantiles(RATE)["failed"].tolist() == [0, 0, 0]


def test_a_filter_that_never_converges_takes_for_ever(made_up):
    def ending(row):
        return ("truth", {"converged_after_s": 10.0 * row["replicate"]}) if row["replicate"] < 7 else "wrong"

    (row,) = Run(made_up(ending)).quantiles("converged_after_s").to_dict("records")
    assert (row["failed"], row["median"], row["p90"]) == (3, 40, np.inf)


def test_each_block_has_its_own_nees_and_a_failure_is_outside():
    trials = pd.DataFrame(
        {
            "status": ["ok", "ok", "ok", "diverged"],
            "recovered": [True, True, False, False],
            "nees_mass": [0.5, 1.5, 100, None],
            "nees_mass_dof": [1, 1, 1, None],
            "within_3_sigma_mass": [1, 1, 0, None],
        }
    )
    (row,) = consistency(trials).to_dict("records")
    assert (row["block"], row["trials"], row["averaged"], row["nees_per_dof"]) == ("mass", 4, 2, 1)
    assert row["inside_95"] == row["within_3_sigma"] == 0.5


def _pairs(first_wins):
    def ending(row):
        wins = first_wins if row.get("estimator.kappa", 0) == 0 else range(1, 9)
        return (
            "no_pass"
            if row["replicate"] == 9
            else ("truth" if row["replicate"] in wins else "wrong", {"mean_mag": row[RATE]})
        )

    return ending


def test_estimators_are_compared_replicate_by_replicate(made_up):
    run = Run(made_up(_pairs(range(3)), grid={"estimator.kappa": [0, 1], NOISE: [0.1, 0.2]}))
    table = run.compare("estimator.kappa")
    assert table[[NOISE, "pairs", "gained", "lost"]].to_numpy().tolist() == [[0.1, 9, 6, 1], [0.2, 9, 6, 1]]
    assert table["difference"].tolist() == pytest.approx([5 / 9] * 2)
    assert table["p_value"].tolist() == pytest.approx([0.125] * 2)
    assert table["same_data"].all()
    assert run.compare("estimator.kappa", by=[])["pairs"].tolist() == [18]
    assert not run.compare(NOISE)["same_data"].any()
    with pytest.raises(InputError, match=r"Did you mean 'estimator\.kappa'"):
        run.compare("estimator.kapa")


def test_two_runs_are_compared_where_they_overlap(made_up):
    old = Run(made_up(_pairs(range(3)), grid={NOISE: [0.1, 0.2]}))
    new = Run(made_up(_pairs(range(5)), grid={NOISE: [0.2, 0.3]}, trials=4))
    (row,) = old.compare(new).to_dict("records")
    assert (row[NOISE], row["pairs"], row["gained"], row["lost"], row["same_data"]) == (0.2, 4, 1, 0, True)
    with pytest.raises(InputError, match="in common"):
        old.compare(Run(made_up(_pairs([]), grid={NOISE: [0.5]})))


def _inputs(size, seed):
    rng = np.random.default_rng(seed)
    trials = pd.DataFrame({name: rng.random(size) for name in ("strong", "humped", "idle")}).assign(
        status="ok"
    )
    for key in ("orbit", "shape"):
        trials[key] = pd.Categorical.from_codes(rng.integers(2, size=size), ["a", "b"], ordered=True)
    return trials, rng.random(size)


def test_drivers_recover_known_shares_of_variance_and_ignore_a_bystander():
    trials, luck = _inputs(400_000, seed=4)
    far = trials["orbit"] == "b"
    trials["range_km"] = 1e3 + 3e4 * far + 100 * trials["idle"] ** 2
    hump = (trials["humped"] - 0.5).abs() < 0.25
    trials["recovered"] = luck < 0.5 + 0.5 * (trials["strong"] - 0.5) + 0.2 * (far - 0.5) + 0.14 * (
        hump - 0.5
    )
    table = drivers(trials, ["orbit", "shape"], ["strong", "humped", "idle"]).set_index("input")
    assert table.index[table["matters"]].tolist() == ["strong", "orbit", "humped"]
    assert table["explained"][:3].tolist() == pytest.approx(
        np.array([0.5**2 / 12, 0.1**2, 0.07**2]) / 0.25, abs=0.003
    )
    assert table.loc["range_km", "explained"] < 0.002
    assert table.loc["orbit", ["worst", "best"]].tolist() == ["a", "b"]


def test_drivers_see_keys_that_act_only_together():
    trials, _ = _inputs(400, seed=5)
    trials["recovered"] = trials["orbit"] == trials["shape"]
    table = drivers(trials, ["orbit", "shape"], ["idle"])
    assert set(table.loc[table["matters"], "input"]) == {"orbit", "shape"}


def test_drivers_seldom_find_a_cause_for_pure_chance():
    alarms = 0
    for seed in range(50):
        trials, luck = _inputs(200, seed)
        alarms += drivers(trials.assign(recovered=luck < 0.8), ["orbit", "shape"], ["strong", "idle"])[
            "matters"
        ].any()
    assert alarms <= 2


def test_a_run_without_an_estimator_has_medians_but_no_rates(made_up):
    def ending(row):
        return "truth", {"rate_bound_rel": 0.01 * (1 + row["replicate"])}

    run = Run(made_up(ending, trials=5, without=["estimator"], observability={}))
    assert "recovered" not in run.summary()
    assert run.summary()["median_rate_bound_rel"].tolist() == [0.03]
    with pytest.raises(InputError, match="no estimator"):
        run.drivers()
