"""read."""

from pathlib import Path
from typing import Annotated, Any

import typer

from lcsim.cli.console import OWN_DATA, command, duration, note, paragraph, print_json, print_table
from lcsim.cli.options import (
    Band,
    Columns,
    CurveArgument,
    DayFirst,
    DecimalComma,
    Epoch,
    JsonOption,
    Normalised,
    Select,
    TimeSystem,
    Track,
    data_table,
)
from lcsim.words import plural

_MOST_LISTED = 8


def _print_reading(facts: dict[str, Any]) -> None:
    blank = f", and {plural(facts['non_detections'], 'non-detection')}" * bool(facts["non_detections"])
    print(
        f"{facts['format']}: {plural(facts['samples'], 'sample')}{blank}, from {plural(facts['rows'], 'row')}."
    )
    when = (
        f"from {facts['start_utc']}. The file's clock is {facts['clock']}"
        if facts["clock"]
        else "and have no date"
    )
    print(f"They span {duration(facts['span_s'])} {when}.")
    reduced = (
        f"normalised to {facts['normalised_range_km'] or 0:,.0f} km"
        if facts["normalised_range_km"]
        else "apparent"
    )
    print(f"Magnitudes are {reduced}, and {'calibrated' if facts['calibrated'] else 'have no zero point'}.")
    if name := " ".join(str(facts[key]) for key in ("norad_id", "object") if facts[key]):
        print(f"Object: {name}" + ", with a TLE" * facts["has_orbit"])
    if facts["frame"]:
        print(f"RA and Dec are in {facts['frame']}.")
    for key in filter(facts.get, ("sites", "bands", "cameras", "tracks")):
        more = len(facts[key]) - _MOST_LISTED
        print(f"{key.title()}: {', '.join(facts[key][:_MOST_LISTED])}" + f" and {more:,} more" * (more > 0))
    if facts["columns"]:
        print()
        print_table(
            ("column", "taken as", "stated unit"),
            [(c["name"], c["role"], c["unit"]) for c in facts["columns"]],
            left=3,
        )
    print(end="\n" * bool(facts["notes"]))
    for sentence in facts["notes"]:
        paragraph(sentence)


@command("read", OWN_DATA)
def read(
    curve: CurveArgument,
    out: Annotated[Path | None, typer.Option(help="Write the curve clean, as .csv or .parquet.")] = None,
    json: JsonOption = False,
    columns: Columns = None,
    epoch: Epoch = None,
    time_system: TimeSystem = None,
    band: Band = None,
    track: Track = None,
    select: Select = None,
    normalised_range_km: Normalised = None,
    day_first: DayFirst = None,
    decimal_comma: DecimalComma = None,
) -> None:
    """Show what is taken from a light-curve file, and what is left out."""
    from lcsim.api.observations.read import read_curve

    times = {"epoch": epoch, "time_system": time_system, "day_first": day_first}
    numbers = {"decimal_comma": decimal_comma, "normalised_range_km": normalised_range_km}
    data = data_table(columns, select, **times, **numbers, band=band, track=track)
    (print_json if json else _print_reading)(read_curve(curve, data=data, out=out).attrs)
    if out:
        note(f"Written to {out}.")
