"""Choosing the rows that make one curve: one object, band and track, and one of any other group that shows."""

import contextlib
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lcsim.arrays import Floats, Ints
from lcsim.errors import InputError
from lcsim.formats.curves.curve import CurveOptions, column_option, option, select_option, spelt_alike
from lcsim.formats.curves.levels import LEAST_CHANGES
from lcsim.formats.curves.rows import PLACEHOLDER_MAG, commonest, inventory, pick
from lcsim.formats.curves.tables.cells import MOST_GROUPS, CellTable, unguarded
from lcsim.formats.curves.tables.columns import listed_names, position_of
from lcsim.formats.curves.tables.video import video_objects

EVERY_VALUE = "*"
_CLEAR_SIGMAS, _LEAST_OFFSET_MAG = 5.0, 0.01
_INTERLEAVED, _LEAST_SHARE, _SUDDEN = 0.3, 0.1, 3.0
"""Groups are told apart if this share of steps change group, or a change is this many usual steps in brightness."""
_BETWEEN_PASSES_S = 1200.0
_EXPLAINING = 0.5
"""A column that explains this share of the variance in brightness draws a note."""
_JUDGEMENTS = re.compile(
    r"flag|qual|satur|glint|flash|flare|peak|detect|outlier|cloud|valid|good|snr|phase|bin|mask|npix|fwhm|apert|width",
    re.I,
)
"""A column with such a name describes the brightness, and does not cause it."""


def _same(cell: str, wanted: str) -> bool:
    with contextlib.suppress(ValueError):
        return float(cell) == float(wanted) or cell == wanted
    return (cell or "blank").casefold() == (wanted or "blank").casefold()


def _selected(table: CellTable, options: CurveOptions) -> tuple[CellTable, set[int]]:
    """The rows that `select` asks for, and the positions of the columns that it names."""
    settled = set()
    for name, value in options.select.items():
        if (position := position_of(name, table.names)) is None:
            raise InputError(
                f"{table.header.name} has no column '{name}'. {listed_names(table.names)} "
                f"Give one of them in {select_option('COLUMN')}."
            )
        settled.add(position)
        if (wanted := str(value).strip()) != EVERY_VALUE:
            by_position = table.spare | {
                each.position: table.cells[role] for role, each in table.columns.items()
            }
            values = set(cells := by_position[position])
            matches = {wanted} & values or {each for each in values if _same(each, wanted)}
            if not matches:
                raise InputError(
                    f"{table.header.name} has no row whose {name} is '{wanted}'. "
                    f"Set {select_option(name)} to one of: {inventory(cells)}."
                )
            table = table.only([row for row, cell in enumerate(cells) if cell in matches])
    return table, settled


def _names_objects(table: CellTable, role: str) -> bool:
    """A column such as `name` may instead give each row's image."""
    is_vague = table.columns[role].key in ("name", "object", "objectid", "target")
    return not (is_vague and 2 * len(set(table.cells[role])) > len(table.lines))


def _object_roles(table: CellTable, settled: set[int]) -> list[str]:
    present = (role for role in ("norad", "object") if role in table.cells)
    return [
        role
        for role in present
        if table.columns[role].position not in settled and _names_objects(table, role)
    ]


def _object_labels(table: CellTable, roles: list[str]) -> list[str]:
    """A name may be spelt in several ways, so a number decides wherever every row has one."""
    return spelt_alike(table.cells[next((role for role in roles if all(table.cells[role])), roles[0])])


def by_object(table: CellTable, options: CurveOptions) -> list[CellTable]:
    """A table for each object, unless the options choose one."""
    if options.track is not None:
        return [table]
    table, settled = _selected(table, options)
    if not (roles := _object_roles(table, settled)):
        return [table]
    rows: dict[str, list[int]] = {}
    for row, label in enumerate(_object_labels(table, roles)):
        rows.setdefault(label, []).append(row)
    header = table.header
    return [
        replace(table.only(own), header=replace(header, values=dict(header.values)), notes=list(table.notes))
        for own in rows.values()
    ]


def one_curve(table: CellTable, options: CurveOptions) -> tuple[CellTable, set[int]]:
    """By `select` and the columns that have a role. Also the positions of the columns that `select` has settled."""
    (table, settled), name, track = _selected(table, options), table.header.name, options.track

    def has(role: str) -> bool:
        return role in table.cells and (
            role not in table.columns or table.columns[role].position not in settled
        )

    def holds(role: str) -> bool:
        return str(track).strip().casefold() in {cell.casefold() for cell in set(table.cells[role])}

    objects = _object_roles(table, settled)
    choices = ["track"] * has("track") + objects
    if track is not None and choices:
        role = next(filter(holds, choices), choices[0])
        table = table.where_equal(
            table.cells[role], pick(table.cells[role], "track", track, name, table.notes)
        )
    elif track is not None and not video_objects(table.names):
        _refuse_unless_stated(table, "track", track)
    if objects:
        labels = _object_labels(table, objects)
        table = table.where_equal(labels, pick(labels, "track", None, name, table.notes, "object"))
        for role in objects:
            table.header.values["name" if role == "object" else role] = unguarded(
                commonest(table.cells[role])
            ).removesuffix(".0")
    if has("track") and not options.every_track:
        table = table.where_equal(
            table.cells["track"], pick(table.cells["track"], "track", None, name, table.notes)
        )
    if has("band") and not (options.every_band and options.band is None):
        table = table.where_equal(
            table.cells["band"], pick(table.cells["band"], "band", options.band, name, table.notes)
        )
    elif options.band is not None and not any(column.band for column in table.columns.values()):
        _refuse_unless_stated(table, "band", options.band)
    return table, settled


def _refuse_unless_stated(table: CellTable, kind: str, wanted: str | int) -> None:
    if str(wanted).casefold() != table.header.values.get(kind, "").casefold():
        raise InputError(
            f"{table.header.name} has no {kind} column. Leave out {option(kind)}, or add {column_option(kind)}."
        )


class Offsets(NamedTuple):
    """What the steps between successive samples say of the groups' zero points."""

    mag: Floats
    """For each group, over that of the largest."""
    are_clear: bool
    are_sudden: bool
    """Whether the groups take turns, or the curve jumps between them. If not, they may be parts of one curve."""


def offsets_between(group: Ints, mag: Floats) -> Offsets:
    """From samples in order of time. A step is the curve's own change, plus any change of zero point."""
    counts, steps = np.bincount(group), np.diff(mag)
    changes = np.flatnonzero(np.diff(group))
    design = np.eye(len(counts))[group[changes + 1]] - np.eye(len(counts))[group[changes]]
    design[:, counts.argmax()] = 0
    fitted, _, rank, _ = np.linalg.lstsq(design, steps[changes])
    offsets = fitted.astype(float)
    if len(changes) < rank + LEAST_CHANGES - 1 or not rank:
        return Offsets(offsets, False, False)
    jumps = design @ offsets
    usual = np.sqrt(np.mean(np.delete(steps, changes) ** 2)) if len(changes) < len(steps) else 0.0
    scatter = np.sqrt(np.sum((steps[changes] - jumps) ** 2) / (len(changes) - rank))
    if len(changes) < _INTERLEAVED * len(steps):
        scatter = max(scatter, usual)
    are_clear = (
        jumps @ jumps > (_CLEAR_SIGMAS**2 + 2 * rank) * scatter**2 and np.ptp(offsets) > _LEAST_OFFSET_MAG
    )
    are_sudden = len(changes) >= _INTERLEAVED * len(steps) or np.sqrt(np.mean(jumps**2)) > _SUDDEN * usual
    return Offsets(
        offsets, bool(are_clear), bool(are_sudden and counts.max() <= (1 - _LEAST_SHARE) * len(group))
    )


def hidden_group(table: CellTable, rows: Ints, mag: Floats, settled: set[int]) -> CellTable | None:
    """The largest group, if a column without a role parts the rows into curves of their own. A doubt gets a note.

    `rows` are those of one site that have a magnitude, in order of time.
    """
    doubts = []
    # A video's other columns measure the same image, so they follow its brightness.
    for position, cells in () if video_objects(table.names) else table.spare.items():
        if position in settled or not 1 < len(values := set(cells)) <= min(MOST_GROUPS, len(rows) // 3):
            continue
        group = np.unique([cells[row] for row in rows], return_inverse=True)[1]
        offsets, title = offsets_between(group, mag[rows]), table.names[position] or str(position + 1)
        means = (np.bincount(group, mag[rows]) / np.bincount(group))[group]
        if offsets.are_clear and offsets.are_sudden and not _JUDGEMENTS.search(title):
            table.notes.append(
                f"The brightness jumps by up to {np.ptp(offsets.mag):.2f} mag with column {title}, as if the file "
                f"mixed {len(values)} curves, so only its rows with {commonest(cells) or 'blank'} were read. It has "
                f"{inventory(cells)}; choose with {select_option(title)}, or give {EVERY_VALUE} to keep them all."
            )
            return table.where_equal(cells, commonest(cells))
        share = np.var(means) / (np.var(mag[rows]) + 1e-12)
        if share - len(values) / len(rows) > _EXPLAINING or (offsets.are_clear and offsets.are_sudden):
            doubts.append(
                f"Column {title} has {len(values)} values, which explain {share:.0%} of the variance in brightness. "
                f"If its rows are not one curve, choose with {select_option(title)}."
            )
    table.notes.extend(doubts[:3])
    return None


def levelled(table: CellTable, role: str, times: Floats, mag: Floats, views: Ints) -> Floats:
    """The magnitudes, less any clear offsets between the cameras in that column. Each pass of each view has its own."""
    labels, mag, widest = np.array(spelt_alike(table.cells[role])), mag.copy(), 0.0
    order = np.lexsort((times, views))
    order = order[np.abs(mag[order]) < PLACEHOLDER_MAG]
    is_new = (np.diff(views[order]) != 0) | (np.diff(times[order]) > _BETWEEN_PASSES_S)
    for rows in np.split(order, np.flatnonzero(is_new) + 1):
        names, group = np.unique(labels[rows], return_inverse=True)
        if 1 < len(names) <= MOST_GROUPS and (offsets := offsets_between(group, mag[rows])).are_clear:
            mag[rows] -= offsets.mag[group]
            widest = max(widest, float(np.ptp(offsets.mag)))
    if widest:
        table.notes.append(
            f"The zero points of the values of {table.title(role)} differ by up to {widest:.2f} mag. "
            "Each was brought to that of the one with most rows."
        )
    return mag
