"""run and status."""

import contextlib
import os
import shlex
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lcsim.cli.console import CAMPAIGNS, command, duration, note, print_json, print_table
from lcsim.cli.options import (
    CampaignArgument,
    DirectoryArgument,
    JsonOption,
    SetOption,
    TrialsOption,
    overrides,
)
from lcsim.cli.summary import print_summary
from lcsim.words import plural

if TYPE_CHECKING:
    from lcsim.campaign.progress import Progress
    from lcsim.campaign.store.status import Status

_LINE_EVERY_S = (5.0, 60.0)
"""Off a terminal, lines come at a tenth of the time run so far, within these limits."""
_STALLED_AFTER_S = 1.0
_MOST_CELLS_LISTED = 40


def _pace(trials_per_s: float | None, left_s: float | None) -> list[str]:
    if not trials_per_s or left_s is None:
        return []
    rate = f"{trials_per_s:,.0f}" if trials_per_s >= 10 else f"{trials_per_s:.2g}"
    return [f"{rate} trials/s", *([f"{duration(left_s)} left"] if left_s else [])]


def _nodes(silent: Sequence[str], lost: Sequence[str]) -> list[str]:
    kinds = (silent, "silent"), (lost, "given up")
    return [
        f"{' and '.join(names[-3:])}{' and more' * (len(names) > 3)} {state}"
        for names, state in kinds
        if names
    ]


class _Narrator:
    """Words for the latest progress. It is read from another thread, since a trial can hold up this one."""

    def __init__(self) -> None:
        self.latest: Progress | None = None
        self._moved = time.monotonic()

    def update(self, progress: "Progress") -> None:
        if self.latest is None or progress.done != self.latest.done:
            self._moved = time.monotonic()
        self.latest = progress

    def text(self) -> str:
        from lcsim.trials.preflight import is_compiling

        if (now := self.latest) is None:
            return "Checking the inputs and the run directory"
        parts = [f"{now.done:,} of {plural(now.total, 'trial')} ({now.done * 100 // now.total}%)"]
        parts += [plural(now.errors, "error")] if now.errors else []
        parts += _nodes(now.silent_nodes, now.lost_nodes)
        if now.done < now.total and time.monotonic() - self._moved > _STALLED_AFTER_S and is_compiling():
            return ", ".join([*parts, "compiling kernels (once on each machine)"])
        if now.done < now.total and not now.workers:
            return ", ".join([*parts, "starting" if now.workers is None else "waiting for a node with cores"])
        return ", ".join([*parts, *_pace(now.trials_per_s, now.left_s)])


@contextlib.contextmanager
def _bar(narrator: _Narrator) -> Iterator[None]:
    from rich.console import Console
    from rich.live import Live
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    def drawn() -> Table:
        now, line = narrator.latest, Table.grid(padding=(0, 1))
        line.add_row(
            ProgressBar(now.total if now else None, now.done if now else 0, 20), Text(narrator.text())
        )
        return line

    with Live(console=Console(stderr=True), get_renderable=drawn, transient=True, redirect_stdout=False):
        yield


@contextlib.contextmanager
def _lines(narrator: _Narrator) -> Iterator[None]:
    ended, start, (shortest, longest) = threading.Event(), time.monotonic(), _LINE_EVERY_S

    def narrate() -> None:
        while not ended.wait(min(max((time.monotonic() - start) / 10, shortest), longest)):
            note(narrator.text())

    thread = threading.Thread(target=narrate, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def _how_to_resume() -> str:
    """A cluster that was started inside a Slurm job ends with it, and so its address is left out."""
    from lcsim.campaign.store.folder import without_secrets

    words, how = sys.argv[1:], "To resume"
    if "SLURM_JOB_ID" in os.environ:
        flags = [place for place, word in enumerate(words) if word.partition("=")[0] == "--address"]
        dropped = {*flags, *(place + 1 for place in flags if "=" not in words[place])}
        words = [word for place, word in enumerate(words) if place not in dropped]
        how = "To resume, submit the same job again, or run"
    return f"{how}:\n  {without_secrets(shlex.join(['lcsim', *words]))}"


def _narrated(work: Callable[[Callable[["Progress"], None]], None], location: str) -> None:
    """Show a run's progress, and then how it ended."""
    from lcsim.campaign.failures import HeadLost, RunError

    narrator, start = _Narrator(), time.monotonic()
    first: list[Progress] = []

    def update(progress: "Progress") -> None:
        if not first:
            first.append(progress)
            if 0 < progress.done < progress.total:
                note(f"Resuming {location}, which has {progress.done:,} of {progress.total:,} trials.")
        narrator.update(progress)

    try:
        with (_bar if sys.stderr.isatty() else _lines)(narrator):
            work(update)
    except KeyboardInterrupt as interruption:
        saved = (
            f", with {plural(narrator.latest.done, 'trial')} saved in {location}" if narrator.latest else ""
        )
        note(f"Stopped{saved}. {_how_to_resume()}")
        raise typer.Exit(getattr(interruption, "exit_code", 130)) from None
    except RunError as error:
        note(f"Error: {error}")
        if isinstance(error, HeadLost):
            sys.stderr.flush()
            os._exit(1)  # Ray could not be shut down, and its threads would crash an orderly exit
        raise typer.Exit(1) from None
    last = narrator.latest or first[0]
    if last is first[0]:
        note(f"Nothing to run: {location} has the {plural(last.total, 'trial')} asked for.")
    else:
        ran, took = plural(last.done - first[0].done, "trial"), duration(time.monotonic() - start)
        note(f"Ran {ran} in {took}, into {location}.")
    if last.errors:
        note(
            f"{plural(last.errors, 'trial')} ended in an error. `lcsim status` says why; --retry-errors reruns."
        )


@command("run", CAMPAIGNS)
def run(
    campaign: CampaignArgument,
    out: Annotated[
        str | None, typer.Option(help="The run directory, or a URI such as s3://…", show_default="runs/NAME")
    ] = None,
    trials: TrialsOption = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Worker processes.", show_default="the cores allowed")
    ] = None,
    address: Annotated[str | None, typer.Option(help="Join this Ray cluster: HOST:PORT, or auto.")] = None,
    in_process: Annotated[bool, typer.Option("--in-process", help="Run without Ray, for debugging.")] = False,
    settings: SetOption = None,
    retry_errors: Annotated[
        bool, typer.Option("--retry-errors", help="Also run again the trials that ended in an error.")
    ] = False,
    trial_timeout_s: Annotated[
        float, typer.Option(help="A trial that takes a Ray worker longer than this has hung.")
    ] = 600,
) -> None:
    """Run a campaign, or resume it."""
    from lcsim.campaign.definition.campaign import Campaign

    loaded = Campaign.load(campaign, trials=trials, overrides=overrides(settings))

    from lcsim.campaign.execution.runner import (  # slow, so a mistake in the file is told first
        Options,
        run_campaign,
    )
    from lcsim.campaign.store.store import Store

    options = Options(
        workers, address, in_process=in_process, retry_errors=retry_errors, trial_timeout_s=trial_timeout_s
    )
    out = str(Path("runs", Path(campaign).stem)) if out is None else out
    store = Store(out)
    _narrated(lambda progress: run_campaign(loaded, store, options, progress), store.location)
    print_summary(out)


def _print_status(facts: "Status") -> None:
    print(f"{facts.name}: {facts.state}, {facts.done:,} of {plural(facts.planned, 'trial')} saved.")
    if driver := facts.driver:
        parts = [f"{driver['done']:,} done"] if driver["done"] else []
        parts += [plural(driver["workers"], "worker")] if driver["workers"] else []
        parts += _nodes(driver["silent_nodes"], driver["lost_nodes"])
        parts += _pace(driver["trials_per_s"], driver["left_s"])
        print(f"Process {driver['pid']} on {driver['host']}: {', '.join(parts) or 'starting'}.")
    elif facts.state == "unfinished":
        print("No driver is at work. Repeat the `lcsim run` command to resume.")
    headers, listed = list(facts.cells[0]), facts.cells[:_MOST_CELLS_LISTED]
    print()
    print_table(headers, [list(cell.values()) for cell in listed], left=headers.index("planned"))
    if more := len(facts.cells) - len(listed):
        print(f"… and {plural(more, 'more cell')}, which --json lists.")
    for error in facts.errors:
        print(f"\n{plural(error['trials'], 'error')}, such as trial {error['trial_id']}: {error['message']}")


@command("status", CAMPAIGNS)
def status(directory: DirectoryArgument, json: JsonOption = False) -> None:
    """How far a run has got, while it runs or afterwards."""
    from lcsim.campaign.store.status import status_of
    from lcsim.campaign.store.store import Store

    facts = status_of(Store(directory))
    if json:
        print_json(facts._asdict())
    else:
        _print_status(facts)
