"""Signals, killed drivers, rival drivers and what the commands print. None of these starts Ray."""

import json
import os
import pty
import signal
import socket
import sys
import threading
import time

import pytest
from typer.testing import CliRunner

from lcsim.api.run import status
from lcsim.campaign.failures import RunError
from lcsim.campaign.progress import Progress
from lcsim.campaign.store import lease
from lcsim.campaign.store.folder import Folder
from lcsim.cli import app
from lcsim.cli import run as running
from lcsim.errors import InputError
from tests.campaign import standin
from tests.campaign.bench import assert_same, table, wait_until


def test_a_live_driver_shows_in_status_and_keeps_others_out_and_a_killed_one_does_not(bench):
    driver = bench.start("--in-process", "--trials", 2000, sleep_s=0.02)
    wait_until(bench.saved)
    wait_until(lambda: status(bench.out).attrs["driver"]["left_s"])
    shown = CliRunner().invoke(app, ["status", str(bench.out)]).stdout
    assert "running" in shown and f"Process {driver.pid}" in shown and "trials/s" in shown and "left" in shown
    with pytest.raises(InputError, match=f"in use by another lcsim run .process {driver.pid}"):
        bench.run(2000)

    driver.kill()
    driver.wait()
    saved = len(table(bench.out))
    facts = json.loads(CliRunner().invoke(app, ["status", str(bench.out), "--json"]).stdout)
    assert (facts["state"], facts["done"], facts["planned"]) == ("unfinished", saved, 4000)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lease.time, "sleep", lambda _: pytest.fail("waited for a driver that is plainly dead"))
        assert len(bench.run(2000)) == 4000 - saved
    assert_same(bench.out, bench.reference(2000))


def test_sigterm_saves_what_is_finished_and_says_how_to_resume(bench):
    driver = bench.start("--in-process", "--trials", 2000, sleep_s=0.02)
    first = wait_until(bench.saved)
    wait_until(lambda: (status(bench.out).attrs["driver"]["done"] or 0) > first)
    driver.terminate()
    code, said = bench.finish(driver)
    assert code == 143 and bench.saved() > first
    assert f"with {bench.saved():,} trials saved" in said
    assert said.endswith("lcsim run campaign.toml --out run --in-process --trials 2000\n")


def test_an_interrupt_that_a_trial_turns_into_an_error_is_not_recorded(bench, monkeypatch):
    record = standin.StandIn.record

    def interrupted(self, cell, replicate, failure=None):
        try:
            if replicate == 10:
                signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            failure = "SystemError"
        return record(self, cell, replicate, failure)

    monkeypatch.setattr(standin.StandIn, "record", interrupted)
    handler = signal.getsignal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt):
        bench.run()
    assert set(table(bench.out)["status"]) == {"ok"}
    assert signal.getsignal(signal.SIGINT) is handler


def test_of_drivers_that_start_together_one_at_a_time_gets_in(tmp_path):
    inside, most, start = [], [], threading.Barrier(4)

    def contend():
        start.wait()
        try:
            with lease.Lease(Folder(tmp_path)):
                inside.append(1)
                time.sleep(0.3)
                most.append(len(inside))
                inside.pop()
        except InputError:
            pass

    threads = [threading.Thread(target=contend) for _ in range(4)]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, threads))
    assert set(most) == {1}


def test_a_driver_on_another_machine_is_dead_once_it_falls_silent(bench, monkeypatch):
    monkeypatch.setattr(lease, "RENEW_EVERY_S", 0.05)
    monkeypatch.setattr(lease, "SILENT_FOR_S", 1.0)
    monkeypatch.setattr(lease, "_known_alive", lambda name, note: None)
    with lease.Lease(Folder(bench.out)):
        (note,) = (bench.out / ".drivers").iterdir()
        left_behind = note.read_bytes()
        with pytest.raises(InputError, match="in use"):
            bench.run()
    note.write_bytes(left_behind)
    assert len(bench.run()) == 40


def test_a_lease_that_cannot_be_read_is_alive_until_it_falls_silent(bench, monkeypatch):
    monkeypatch.setattr(lease, "RENEW_EVERY_S", 0.05)
    monkeypatch.setattr(lease, "SILENT_FOR_S", 1.0)
    monkeypatch.setattr(lease, "_is_held", lambda name: None)
    whole = Folder.read
    monkeypatch.setattr(
        Folder, "read", lambda self, name: whole(self, name)[: 9 if ".drivers" in name else None]
    )
    with lease.Lease(Folder(bench.out)) as held:
        (note,) = (bench.out / ".drivers").iterdir()
        size, held.progress = note.stat().st_size, {"done": 10**9}
        assert lease.live_driver(Folder(bench.out))
        with pytest.raises(InputError, match="in use"):
            bench.run()
        assert note.stat().st_size == size
    note.write_bytes(b'{"host": ')
    assert len(bench.run()) == 40


def test_a_driver_that_was_taken_for_dead_writes_nothing_more(bench):
    def take_over(progress):
        if notes := list((bench.out / ".drivers").iterdir()):
            notes[0].unlink()
            bench.run()

    with pytest.raises(RunError, match="taken over"):
        bench.run(progress=take_over)
    assert_same(bench.out, bench.reference())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--address", "http://127.0.0.1:8265"], "HOST:PORT"),
        (["--address", "head"], "HOST:PORT"),
        (["--address", "auto", "--in-process"], "Remove one"),
        (["--trial-timeout-s", "0"], "above 0"),
        (["--out", "nonsense://key:hunter2@x/y"], "Cannot open"),
    ],
)
def test_bad_options_give_one_message_and_make_nothing(bench, flags, message):
    result = CliRunner().invoke(app, ["run", str(bench.file), "--out", str(bench.out), *flags])
    assert result.exit_code == 2 and message in result.stderr and "hunter2" not in result.stderr
    assert not bench.out.exists()


def test_an_address_where_nothing_listens_is_refused_at_once(bench):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        result = CliRunner().invoke(
            app, ["run", str(bench.file), "--out", str(bench.out), "--address", address]
        )
    assert result.exit_code == 2 and "No Ray cluster answers" in result.stderr


def test_progress_gives_rate_and_time_left_or_says_that_kernels_are_compiling(monkeypatch):
    narrator = running._Narrator()
    narrator.update(Progress(500, 2000, 1, 2, 50.0))
    assert narrator.text() == "500 of 2,000 trials (25%), 1 error, 50 trials/s, 30 s left"
    monkeypatch.setattr(running, "_STALLED_AFTER_S", -1)
    monkeypatch.setattr("lcsim.trials.preflight.is_compiling", lambda: True)
    assert "compiling kernels" in narrator.text()


def test_a_terminal_gets_a_bar(bench):
    terminal, end = pty.openpty()
    environment = bench.environment | {"TROUBLE": '{"sleep_s": 0.06}', "TERM": "xterm"}
    command = (sys.executable, standin.__file__, "run", "campaign.toml", "--in-process")
    driver, shown = bench.spawn(*command, env=environment, stderr=end), b""
    os.close(end)
    with os.fdopen(terminal, "rb", buffering=0) as screen, pytest.raises(OSError):
        while shown := shown + screen.read(4096):
            pass
    assert driver.wait() == 0 and "recovered" in driver.stdout.read()
    assert all(word in shown.decode() for word in ("━", "trials/s", "left", "Ran 40 trials"))
