"""replay."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lcsim.cli.console import RESULTS, command, print_json, print_table
from lcsim.cli.options import DirectoryArgument, JsonOption

if TYPE_CHECKING:
    from lcsim.results.replay import Replay


def _print(found: "Replay") -> None:
    from lcsim.results import wording
    from lcsim.results.replay import verdict
    from lcsim.results.topics import headline_measures

    print(f"Trial {found.trial_id}: {verdict(found.row)}")
    if found.row["message"]:
        print(f"  {wording.one_line(found.row['message'])}")
    if found.row["traceback"]:
        print("\n".join(f"    {wording.one_line(line)}" for line in found.row["traceback"].splitlines()))
    for measure in headline_measures(found.row):
        if found.row[measure.column] is not None:
            print(f"  {measure.label}: {wording.figure(measure.scale * found.row[measure.column])}")
    for key, value in found.inputs.items():
        print(wording.one_line(f"  {key} = {f'{value:.6g}' if isinstance(value, float) else value}"))
    if found.differences is None:
        print("The run has not reached this trial, so there is no stored row to check it against.")
    elif found.differences:
        print("It does NOT match the stored row:")
        rows = [(name, *map(wording.one_line, pair)) for name, pair in found.differences.items()]
        print_table(["column", "stored", "now"], rows)
        print("Another processor, or versions other than those in the run's manifest, can cause this.")
    else:
        print("It matches the stored row.")
    print(
        "\n  ".join(["Wrote:", *found.files]) if found.files else "Nothing was observed, so there is no plot."
    )


@command("replay", RESULTS)
def replay(
    directory: DirectoryArgument,
    trial_id: Annotated[
        str, typer.Argument(help="From the report, or the column trial_id.", show_default=False)
    ],
    out: Annotated[
        Path | None, typer.Option(help="The folder to write.", show_default="DIRECTORY/replays/TRIAL_ID")
    ] = None,
    run_code: Annotated[
        bool, typer.Option("--run-code", help="Allow the run's own estimator, which is code, to be run.")
    ] = False,
    json: JsonOption = False,
) -> None:
    """Run one trial again and plot it. Exits 1 if it differs from its stored row."""
    from lcsim.api import replay as api

    found = api.replay(directory, trial_id, out, run_code=run_code)
    if json:
        print_json({name: value for name, value in vars(found).items() if name not in ("history", "figures")})
    else:
        _print(found)
    if found.differences:
        raise typer.Exit(1)
