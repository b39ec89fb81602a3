import pytest
from hypothesis import given
from hypothesis import strategies as st

from lcsim.campaign.definition import document
from lcsim.campaign.definition.campaign import Campaign
from lcsim.errors import InputError, InputWarning
from tests.support import SPINNING_BOX, campaign, rows


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"noise_mag": 1}, r"belongs in \[observation\]"),
        ({"trails": 5}, "trails: unknown key. Did you mean 'trials'"),
        ({"observation__noise": 0.1}, "observation.noise: unknown key. Did you mean 'noise_mag'"),
        (
            {"object__shape": {"kind": "box", "size": [1, 1, 1]}},
            "object.shape.size: unknown key. Did you mean 'size_m'",
        ),
        ({"object__shape": "cilinder"}, "Did you mean 'cylinder'"),
        ({"object__shape__size_m": [1, -1, 1]}, "object.shape.size_m.1: should be greater than 0, not -1"),
        ({"object__shape__size_m": [1, 1]}, "object.shape.size_m: has the wrong length"),
        (
            {"object__material": {"difuse": 0.5}},
            "object.material.difuse: unknown key. Did you mean 'diffuse'",
        ),
        ({"object__material": {"model": "lambert", "exponent": 3}}, "lambert model has no exponent"),
        ({"object__inertia": "cube"}, "object.inertia: should be .*'sphere'"),
        ({"object__inertia": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}, "positive principal moments"),
        ({"estimator__kind": "ekf"}, "estimator.kind: 'ekf' is not known. Did you mean 'ukf'"),
        ({"estimator__guess": {"attitude_error": 2}}, "Did you mean 'attitude_error_deg'"),
        ({"orbit__file": "a.tle"}, "give one of file, preset"),
        ({"orbit": {"file": "missing.tle"}}, "Cannot read missing.tle"),
        ({"orbit": {"elements": {"semi_major_axis_km": 500}}}, "a radius, not a height"),
        ({"site": {"latitude_deg": 10}}, "site.longitude_deg: is missing"),
        ({"observation__start": "yesterday"}, "observation.start: should be a UTC time"),
        ({"observation__cadence_s": 1e-9}, "the limit is 5,000,000"),
        ({"observation__duration_s": True}, "should be a number"),
        ({"observation__noise_counts": 5}, "noise_mag or noise_counts"),
        ({"attitude__quaternion": [0, 0, 0, 0]}, "cannot be all zeros"),
        ({"observation__noise_mag": {"uniform": [2, 1]}}, r"uniform takes \[low, high\]"),
        ({"observation__noise_mag": {"uniform": [-1, 1]}}, "noise_mag: should be greater than or equal to 0"),
        ({"observation__noise_mag": {"loguniform": [0, 1]}}, "both above zero"),
        ({"orbit__preset": {"choice": ["leo", "heo"]}}, "orbit.preset: should be 'leo'"),
        ({"grid": {"observation.noise_mag": 0.1}}, "should be an array of values"),
        ({"grid": {"observation.noise_mag": [0.1, 0.1]}}, "twice"),
        ({"grid": {"observation.nois_mag": [0.1]}}, "Did you mean 'noise_mag'.*In the cell"),
        (
            {"grid": {key: list(range(1, 50)) for key in ("seed", "object.mass_kg", "site.height_m")}},
            "the limit is 20,000",
        ),
        ({"paired": ["site"]}, "not a key of"),
    ],
)
def test_a_mistake_is_named_with_its_mend(changes, message):
    with pytest.raises(InputError, match=message):
        campaign(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"object__inertia": [1500, 1000, 100], "estimator__model": "tumble"}, "no real body"),
        ({"object__inertia": [2, 3, 4]}, "assumes a spin"),
        (
            {"object__inertia": [[2, 0.3, 0], [0.3, 3, 0], [0, 0, 4]], "estimator__model": "tumble"},
            "principal axes",
        ),
        ({"attitude__rate_rad_s": [10, 20, 30]}, "between samples"),
        ({"attitude__rate_rad_s": {"uniform": [0.1, 0.9]}, "estimator__max_rate_rad_s": 0.5}, "faster than"),
        ({"attitude__rate_rad_s": {"normal": [0.1, 0.1]}}, "will end as errors"),
        (
            {"orbit__epoch": "2025-01-01T03:00:00Z", "observation__start": "2025-01-01T03:30:00Z"},
            "below the horizon",
        ),
    ],
)
def test_a_likely_slip_is_accepted_with_a_warning(changes, message, recwarn):
    campaign().check_inputs()
    assert not recwarn
    campaign(**changes).check_inputs()
    assert any(message in str(each.message) for each in recwarn if each.category is InputWarning)


def test_a_grid_takes_any_key_tables_and_cases():
    grid = {
        "object.shape": ["box", {"kind": "cylinder", "sides": 8}, {"label": "flat", "kind": "plate"}],
        "attitude": {"rate_rad_s": {"magnitude": [0.1, 0.3]}},
    }
    cases = {"motion": {"spin": {}, "tumble": {"object.inertia": [2, 3, 4], "estimator.model": "tumble"}}}
    loaded = campaign(grid=grid, cases=cases)
    assert len(loaded.cells) == 12
    (row,) = rows(loaded, 1, cell=-1)
    assert (row["motion"], row["object.shape"], row["attitude.rate_rad_s.magnitude"]) == (
        "tumble",
        "flat",
        0.3,
    )
    assert (row["true_rate_rad_s"], row["true_inertia_ratio_z"]) == pytest.approx((0.3, 2))


def test_setting_a_grid_key_takes_it_out_of_the_grid():
    assert len(Campaign.load("quickstart", overrides={"object.shape": "plate"}).cells) == 8


def test_names_may_be_in_any_letter_case():
    loud = campaign(object__shape="Box", orbit__preset="LEO", estimator__kind="UKF", estimator__preset="Rush")
    assert loud.cells[0].plans == campaign(estimator__preset="rush").cells[0].plans


@pytest.mark.filterwarnings("ignore:.*read as Windows-1252")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_definition_reads_the_same_from_windows(tmp_path, encoding):
    original = document.bundled()["observability"]
    (tmp_path / original.name).write_bytes(original.read_text("utf-8").replace("\n", "\r\n").encode(encoding))
    assert Campaign.load(tmp_path / original.name).document == Campaign.load(original).document


@pytest.mark.filterwarnings("ignore::lcsim.InputWarning")
@pytest.mark.parametrize("name", sorted(document.bundled()))
def test_every_bundled_campaign_is_valid_and_says_what_it_is_for(name):
    loaded = Campaign.load(name)
    loaded.check_inputs()
    assert (loaded.name, loaded.header.description[-1]) == (name, "?")


values = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.sampled_from(["box", "random", "", "search"]),
    lambda inner: (
        st.lists(inner, max_size=4)
        | st.dictionaries(st.sampled_from(["kind", "uniform", "choice", "file", "x"]), inner)
    ),
    max_leaves=6,
)
keys = st.sampled_from(
    [
        *SPINNING_BOX,
        "grid",
        "cases",
        "seed",
        "site",
        "object.shape",
        "object.shape.parts",
        "object.material",
        "object.inertia",
        "estimator.guess",
        "estimator.kind",
        "attitude.rate_rad_s",
        "observation.start",
        "grid.object.shape",
        "cases.a.b",
    ]
)


@given(st.lists(st.tuples(keys, values), min_size=1, max_size=8))
def test_any_value_at_any_key_loads_or_gives_a_clean_error(changes):
    for key, value in changes:
        try:
            assert Campaign.load(SPINNING_BOX, overrides={key: value}).total_trials > 0
        except InputError as error:
            assert "the definition" in str(error)


@given(st.floats(0, 1), st.text(max_size=4), st.integers(0, 12))
def test_a_mistyped_file_loads_or_gives_a_clean_error(tmp_path_factory, where, typed, deleted):
    path, text = (
        tmp_path_factory.getbasetemp() / "mistyped.toml",
        document.bundled()["observability"].read_text("utf-8"),
    )
    at = int(where * len(text))
    path.write_text(text[:at] + typed + text[at + deleted :], "utf-8")
    try:
        assert Campaign.load(path).total_trials > 0
    except InputError as error:
        assert "mistyped.toml" in str(error)
