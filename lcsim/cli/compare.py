"""compare."""

from typing import TYPE_CHECKING, Annotated

import typer

from lcsim.cli.console import RESULTS, command, paragraph, print_json, print_table
from lcsim.cli.options import DirectoryArgument, JsonOption, columns_in

if TYPE_CHECKING:
    import pandas as pd


def _print_settings(settings: dict[str, list[object]]) -> None:
    from lcsim.campaign.definition.document import label_of
    from lcsim.results.wording import one_line

    if not settings:
        print("The two runs have the same settings.")
        return
    print("Settings that differ\n")
    rows = (
        [one_line(key), *("not set" if each is None else one_line(label_of(each)) for each in values)]
        for key, values in settings.items()
    )
    print_table(["setting", "first", "second"], rows, left=3, wrap=True)


def _print_rates(table: "pd.DataFrame") -> None:
    from lcsim.results import wording

    keys = list(table.columns[1 : list(table.columns).index("pairs")])
    rows = [
        [
            wording.RATE_NAMES.get(row["measure"], row["measure"]).replace("_", " "),
            *(wording.level(row[key]) for key in keys),
            f"{row['pairs']:,}",
            *(wording.percent(row[name]) for name in ("baseline_rate", "rate")),
            "{:+.1f} ({:+.1f} to {:+.1f})".format(
                *(100 * row[f"difference{end}"] for end in ("", "_low", "_high"))
            ),
            f"{row['p_value']:.2g}",
        ]
        for row in table.to_dict("records")
    ]
    print("\nThe second run against the first, trial by trial, with 95% intervals\n")
    headers = ["rate", *map(wording.one_line, keys), "pairs", "first", "second", "difference in points", "p"]
    print_table(headers, rows, left=1 + len(keys))
    print()
    if table["same_data"].all():
        paragraph("Each pair saw the same light curve.")
    else:
        paragraph(
            "Not every pair saw the same light curve. The intervals still hold, but gain less from the pairing."
        )


@command("compare", RESULTS)
def compare(
    first: DirectoryArgument,
    second: DirectoryArgument,
    by: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Group by this column. Repeatable.")
    ] = None,
    json: JsonOption = False,
) -> None:
    """Which settings differ between two runs, and the paired difference in each rate."""
    from lcsim.results import several

    table = several.compare(first, second, columns_in(by))
    if json:
        print_json({"settings": table.attrs["settings"], "rates": table.to_dict("records")})
        return
    _print_settings(table.attrs["settings"])
    if len(table):
        _print_rates(table)
    else:
        print("\nThere are no rates to compare, as a run has no estimator.")
