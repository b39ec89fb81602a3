"""Resuming, growing, refusing and repairing a run directory."""

import errno
import itertools
import json
import shutil
import threading

import pandas as pd
import pyarrow as pa
import pytest

from lcsim.api.run import status
from lcsim.campaign.batches import Results
from lcsim.campaign.execution import schedule
from lcsim.campaign.failures import RunError
from lcsim.campaign.store import writer
from lcsim.campaign.store.folder import Folder
from lcsim.campaign.store.store import Store
from lcsim.errors import InputError, InputWarning
from tests.campaign.bench import assert_same, snapshot, table

CADENCES = "grid.observation.cadence_s"


@pytest.fixture
def small_shards(monkeypatch):
    monkeypatch.setattr(writer, "SHARD_BYTES", 1)
    monkeypatch.setattr(schedule, "MAX_BATCH_TRIALS", 10)


def test_running_again_runs_nothing_and_changes_nothing(bench):
    assert len(bench.run()) == 40
    before = snapshot(bench.out)
    assert bench.run() == bench.run(trials=3) == []
    assert snapshot(bench.out) == before


def test_a_campaign_grows_without_touching_what_is_there(bench):
    bench.run()
    before = snapshot(bench.out)
    assert len(bench.run(25, {CADENCES: [2, 0.5, 1]})) == 35
    assert before.items() <= snapshot(bench.out).items()
    assert_same(bench.out, bench.reference(25, {CADENCES: [2, 0.5, 1]}))


def test_fewer_trials_with_a_new_cell_keep_the_old_trials_in_the_plan(bench):
    bench.run()
    bench.run(5, {CADENCES: [0.5, 1, 2]})
    assert [cell.trials for cell in Store(bench.out).campaign().cells] == [20, 20, 5]
    assert status(bench.out).attrs["state"] == "finished"


def test_a_new_cell_may_add_a_column(bench):
    fixed, drawn = {"diffuse": 0.5}, {"diffuse": {"uniform": [0.2, 0.4]}}
    bench.run(2, {"grid.object.material": [fixed]}, real=True)
    bench.run(2, {"grid.object.material": [fixed, drawn]}, real=True)
    for rows in (pd.read_parquet(bench.out / "trials"), Store(bench.out).read("trials").to_pandas()):
        assert len(rows) == 8
        assert rows["object.material.diffuse"].between(0.2, 0.4).sum() == 4


@pytest.mark.parametrize(
    ("overrides", "reason"),
    [
        ({"seed": 6}, "seed was 5 and is now 6"),
        ({"observation.noise_mag": 0.1}, "observation.noise_mag was 0.03"),
        ({CADENCES: [0.5]}, "it has the cell observation.cadence_s = 1"),
        ({}, "orbit.tle has changed"),
    ],
)
def test_another_definition_is_refused(bench, overrides, reason):
    bench.run()
    before = snapshot(bench.out)
    if not overrides:
        (bench.folder / "orbit.tle").write_text((bench.folder / "orbit.tle").read_text() + "\n")
    with pytest.raises(InputError, match=reason):
        bench.run(overrides=overrides)
    assert snapshot(bench.out) == before


@pytest.mark.parametrize("out", ["campaign.toml", ".", "campaign.toml/below"])
def test_a_place_that_is_not_a_run_directory_is_left_alone(bench, out):
    before = set(bench.folder.rglob("*"))
    with pytest.raises(InputError, match=r"not a run directory|Cannot write to"):
        bench.run(out=bench.folder / out)
    assert set(bench.folder.rglob("*")) == before


@pytest.mark.parametrize(
    ("text", "message"),
    [('{"format_version": 3}', "Upgrade lcsim"), ('{"format_ver', "damaged"), ("[]", "damaged")],
)
def test_a_manifest_that_cannot_be_used_is_refused(bench, text, message):
    bench.run()
    (bench.out / "manifest.json").write_text(text)
    for attempt in (bench.run, lambda: status(bench.out)):
        with pytest.raises(InputError, match=message):
            attempt()


def test_resuming_with_another_version_is_announced_and_recorded(bench):
    bench.run()
    manifest = Store(bench.out).manifest()
    manifest["versions"]["lcsim"] = "0.0.1"
    (bench.out / "manifest.json").write_text(json.dumps(manifest))
    with pytest.warns(InputWarning, match="trials from lcsim 0.0.1"):
        bench.run()
    assert Store(bench.out).manifest()["versions"]["lcsim"] != "0.0.1"


def test_a_lost_input_is_restored_by_a_resume(bench):
    bench.run()
    next((bench.out / "inputs").iterdir()).write_text("?")
    with pytest.raises(InputError, match=r"lost its copy of orbit\.tle"):
        Store(bench.out).campaign()
    bench.run()
    assert Store(bench.out).campaign().files == bench.campaign().files


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[60] ^= 1
    path.write_bytes(data)


DAMAGE = {
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:-50]),
    "emptied": lambda path: path.write_bytes(b""),
    "one bit": flip_a_bit,
    "deleted": lambda path: path.unlink(),
}


@pytest.mark.filterwarnings("ignore::lcsim.errors.InputWarning")
@pytest.mark.parametrize("name", ["trials", "solutions"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_only_a_damaged_shards_trials_are_run_again(bench, small_shards, name, damage):
    bench.run()
    shard = sorted((bench.out / name).iterdir())[2]
    lost = set(pd.read_parquet(shard)["trial_id"])
    DAMAGE[damage](shard)
    assert set(bench.run()) == lost
    assert_same(bench.out, bench.reference())
    assert len(list((bench.out / "set-aside").iterdir())) == (1 if damage == "deleted" else 2)


@pytest.mark.parametrize("damage", ["cut short", "one bit"])
def test_a_reader_warns_of_a_damaged_shard_and_gives_the_rest(bench, small_shards, damage):
    bench.run()
    shard = sorted((bench.out / "trials").iterdir())[2]
    lost = len(pd.read_parquet(shard))
    DAMAGE[damage](shard)
    with pytest.warns(InputWarning, match=shard.name):
        assert len(Store(bench.out).read("trials")) == 40 - lost


@pytest.mark.parametrize("rename", [lambda name: f"copy of {name}", lambda name: f"9{name[1:]}"])
def test_a_copied_shard_is_set_aside(bench, rename):
    bench.run()
    for shard in list(bench.out.glob("*/*.parquet")):
        shutil.copy(shard, shard.with_name(rename(shard.name)))
    with pytest.warns(InputWarning, match="set-aside"):
        assert bench.run() == []
    assert_same(bench.out, bench.reference())


def test_errors_are_run_again_only_when_asked_and_are_kept(bench):
    bench.run(fail=[3, 4])
    assert status(bench.out)["error"].tolist() == [2, 2]
    assert status(bench.out).attrs["errors"][0]["message"] == "the licence server is down"
    assert bench.run() == []
    assert len(bench.run(retry_errors=True)) == 4
    assert_same(bench.out, bench.reference())
    assert pd.read_parquet(bench.out / "set-aside")["status"].tolist() == ["error"] * 4


def test_a_crash_after_any_file_operation_leaves_a_directory_that_resumes(bench, small_shards, monkeypatch):
    """The directory is copied after every step of a run and of a retry, as a crash there would leave it."""
    copies, numbers = [], itertools.count()

    def copying(operation):
        def wrapped(folder, name, *arguments, **options):
            operation(folder, name, *arguments, **options)
            if not name.startswith("."):
                ignore = shutil.ignore_patterns(".*")
                copies.append(shutil.copytree(bench.out, bench.folder / f"at-{next(numbers)}", ignore=ignore))

        return wrapped

    with monkeypatch.context() as patch:
        for name in ("write", "move", "delete"):
            patch.setattr(Folder, name, copying(getattr(Folder, name)))
        bench.run(5, fail=[2])
        bench.run(6, retry_errors=True)
    reference = bench.reference(6)
    assert len(copies) > 12
    for copy in copies:
        if (copy / "trials").is_dir() and len(rows := pd.read_parquet(copy / "trials")):
            assert rows["trial_id"].is_unique
            assert len(Store(copy).read("solutions")) == rows["solutions"].sum()
        (copy / ".1234.partial").write_text("half a file")
        bench.run(6, out=copy, retry_errors=True)
        assert_same(copy, reference)
        assert not list(copy.glob(".*.partial"))


def test_a_full_disk_stops_the_run_and_the_same_command_resumes(bench, small_shards, monkeypatch):
    syncs = itertools.count()

    def fill_up(descriptor):
        if next(syncs) >= 14:  # on the third shard's trials, with its solutions written
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(RunError, match="No space left on device"):
        patch.setattr("os.fsync", fill_up)
        bench.run()
    saved = table(bench.out)
    assert 0 < len(saved) < 40
    assert len(table(bench.out, "solutions")) == saved["solutions"].sum()
    assert not list(bench.out.glob(".*.partial"))
    assert len(bench.run()) == 40 - len(saved)
    assert_same(bench.out, bench.reference())


def test_a_long_run_saves_soon_and_ends_in_few_files(bench, monkeypatch):
    """An hour on a made-up clock, with a result every second."""
    now, written = 0.0, []
    monkeypatch.setattr(writer, "time", type("Clock", (), {"monotonic": lambda: now}))
    monkeypatch.setattr(
        writer.Writer, "_write", lambda _, held: written.append(sum(len(r.trials) for r in held))
    )
    one = Results(*[pa.table({"trial_id": ["a"]})] * 2)
    saving = writer.Writer(Store(bench.out), None)
    for second in range(3600):
        now = float(second)
        saving.add(one)
        saving.write_if_due()
        saving._thread.submit(int).result()  # on this clock a write takes no time
    saving.close()
    assert sum(written) == 3600
    assert written[0] <= 3 and max(written) <= 300 and len(written) < 50


def test_a_store_that_does_not_answer_holds_up_no_trial(bench, monkeypatch):
    now, written, answers = 0.0, [], threading.Event()
    monkeypatch.setattr(writer, "time", type("Clock", (), {"monotonic": lambda: now}))
    monkeypatch.setattr(writer.Writer, "_write", lambda _, held: written.append((len(held), answers.wait(5))))
    saving = writer.Writer(Store(bench.out), None)
    for second in range(20):
        now = float(second)
        saving.add(Results(*[pa.table({"trial_id": ["a"]})] * 2))
        saving.write_if_due()
    answers.set()
    saving.close()
    assert written == [(3, True), (17, True)]


def test_a_campaign_of_nothing_but_errors_stops_early_and_says_why(bench):
    with pytest.raises(RunError, match=r"stopped early.*licence server"):
        bench.run(5000, fail=range(5000))
    assert 20 <= len(table(bench.out)) < 30


def test_one_broken_cell_does_not_stop_the_others(bench):
    assert len(bench.run(50, fail=range(1, 50))) == 100
