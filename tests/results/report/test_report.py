import base64
import html
import re
import shlex
import shutil
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lcsim.api.report import report
from lcsim.campaign.definition.campaign import Campaign
from lcsim.campaign.definition.toml_text import as_toml

NOISE, RATE = "observation.noise_mag", "attitude.rate_rad_s.magnitude"
AWKWARD = r"""<script>document.title = "x"</script> $\nosuch$ & 衛星"""
OFFLINE = [
    "--host-resolver-rules=MAP * ~NOTFOUND",  # or Chromium looks up its own services at every start
    "--no-proxy-server",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def page_of(directory):
    return Path(report(directory)).read_text(encoding="utf-8")


def finding_of(page):
    return html.unescape(re.search(r'id="finding">(.*?)</p>', page, re.DOTALL)[1])


def sections_of(page):
    return re.findall(r'<section id="(\w+)"', page)


@pytest.fixture(scope="module")
def awkward(made_up):
    """The first estimator fails on fast spins and the second never does. Every name is troublesome."""

    def ending(row):
        if row["replicate"] == 0:
            return "error", {"message": AWKWARD}
        return "wrong" if row["filter"] == AWKWARD and row[RATE] > 0.14 else "truth"

    cases = {"filter": {AWKWARD: {"estimator.kappa": 0}, "_" + "long" * 30: {"estimator.kappa": 1}}}
    directory = Path(
        made_up(ending, trials=50, name=AWKWARD, description=AWKWARD, cases=cases, grid={NOISE: [0.1, 0.2]})
    )
    return Path(report(directory.rename(directory.with_name("it's $HOME; a run"))))


def test_the_finding_comes_first_and_names_the_cause(awkward):
    page = awkward.read_text(encoding="utf-8")
    assert re.match(
        r"The motion was recovered in \d+% of 200 trials .* mattered most was the filter: 98%",
        finding_of(page),
    )
    assert page.index('id="finding"') < page.index("<section")
    assert sections_of(page) == [
        "success",
        "outcomes",
        "drivers",
        "errors",
        "consistency",
        "troubles",
        "worst",
        "definition",
    ]
    assert 'id="paired"' in page


def test_names_stay_text_in_the_page_its_charts_and_its_commands(awkward):
    page = awkward.read_text(encoding="utf-8")
    assert "<script" not in page
    charts = [ElementTree.fromstring(base64.b64decode(data)) for data in re.findall(r'base64,([^"]+)"', page)]
    assert any(r"$\nosuch$" in "".join(chart.itertext()) for chart in charts)
    commands = [shlex.split(html.unescape(text)) for text in re.findall(r'class="command">(.*?)</pre>', page)]
    assert len(commands) == 9
    assert all(
        words[:3] == ["lcsim", "replay", str(awkward.parent)] and len(words) == 4 for words in commands
    )


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the PATH")
def test_the_page_opens_offline_at_desktop_and_phone_widths(awkward):
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
        page, fetched, complaints = browser.new_page(offline=True), [], []
        page.on("request", lambda request: fetched.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(awkward.as_uri())
        assert page.inner_text("h1") == AWKWARD
        assert (
            page.evaluate("[...document.images].map(image => image.naturalWidth > 0)").count(True)
            == page.locator("img").count()
            > 3
        )
        assert page.locator(".heat td").all_inner_texts()[2:] == ["98%\n90-100"] * 2
        assert not page.locator("#success details table").is_visible()
        for summary in page.locator("summary").all():
            summary.click()
        assert page.locator("#success details table").is_visible()
        for width in (1280, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.locator(".bar").first.bounding_box()["width"] > width / 3
        assert [url for url in fetched if not url.startswith("data:")] == [page.url]
        assert not complaints
        browser.close()


@pytest.mark.parametrize(
    ("ending", "finding"),
    [
        (None, "No trial has finished yet."),
        ("error", "No trial gave an answer: 10 of 10 ended as error"),
        ("diverged", "No trial gave an answer: 10 of 10 ended as diverged"),
        ("no_pass", "No trial gave an answer: 10 of 10 ended as no_pass"),
        ("wrong", "recovered in 0% of 10 trials (95% interval 0-28%). None fitted the curve."),
        ("flip", "In 100% the best answer was a flip or mirror twin."),
    ],
)
def test_partial_and_all_failed_runs(made_up, ending, finding):
    page = page_of(made_up(lambda row: ending if row[NOISE] == 0.1 else None, grid={NOISE: [0.1, 0.2]}))
    assert finding in finding_of(page)
    assert 'id="partial"' in page
    assert not re.search(r"\bnan\b", re.sub(r'base64,[^"]+', "", page), re.IGNORECASE)


@pytest.mark.parametrize(
    ("tables", "values", "first", "finding"),
    [
        ({"drag": {}}, {"mean_drag_coefficient": 2.25}, "drag", "The median drag coefficient is 2.25"),
        (
            {"observability": {}, "without": ["estimator"]},
            {"rate_bound_rel": 0.002},
            "observability",
            "The median rate bound is 0.2%",
        ),
    ],
)
def test_a_study_leads_with_its_own_section(made_up, tables, values, first, finding):
    page = page_of(made_up(lambda _: ("truth", values), **tables))
    assert finding_of(page).startswith(finding)
    assert sections_of(page)[0] == first
    assert ("success" in sections_of(page)) == ("without" not in tables)


@pytest.mark.parametrize(
    ("campaign", "column", "sections"),
    [
        ("inertia", "inertia_error_rel", ["inertia", "orbit"]),
        ("mass-area", "mass_error_rel", ["mass", "orbit"]),
    ],
)
def test_the_joint_filter_leads_with_what_it_estimates(made_up, campaign, column, sections):
    values = {"inertia_error_rel": 1e-16, "position_error_m": 30.0, column: 0.05}
    page = page_of(made_up(lambda _: ("truth", values), **Campaign.load(campaign).document | {"trials": 3}))
    assert finding_of(page).startswith(f"The median {sections[0]} error is 5% over")
    assert sections_of(page)[:3] == [*sections, "success"]


def test_a_very_large_grid_is_pooled_over_the_keys_that_matter_least(made_up):
    grid = {"site.height_m": list(range(40)), NOISE: [0.1, 0.2, 0.3, 0.4]}
    page = page_of(made_up(lambda row: "truth" if row[NOISE] < 0.25 else "wrong", trials=1, grid=grid))
    assert "pools site.height_m" in page
    assert "mattered most was the noise: 100% recovered at 0.1 mag" in finding_of(page)


def test_out_must_be_a_page_so_that_no_other_file_is_overwritten(made_up, cli, tmp_path):
    directory = made_up(lambda _: None)
    assert ".html" in cli("report", directory, "--out", f"{directory}/manifest.json", code=2).stderr
    cli("report", directory, "--out", tmp_path / "new" / "page.html")
    assert "No trial has finished" in (tmp_path / "new" / "page.html").read_text(encoding="utf-8")


_KEYS = st.text(max_size=5) | st.just("cases")
_VALUES = st.recursive(
    st.text() | st.booleans() | st.integers() | st.floats(allow_nan=False),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(_KEYS, inner, max_size=3),
    max_leaves=8,
)


@given(st.dictionaries(_KEYS, _VALUES, max_size=4))
def test_the_definition_shown_is_the_same_toml(definition):
    assert tomllib.loads(as_toml(definition)) == definition
