"""Groups that the engineer already knows: a table, one group a line, or the output of `group`."""

import json
import math
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.case.wells.columns import NAME_SPELLINGS
from reservoir_opt.errors import InputError
from reservoir_opt.readers.headers import Column
from reservoir_opt.readers.sheets import SPACES, is_workbook, text_lines
from reservoir_opt.readers.size_limits import MAX_TOML_BYTES, MAX_WELLS
from reservoir_opt.readers.source import Source, lone_source
from reservoir_opt.readers.tables import read_table
from reservoir_opt.readers.well_names import WellNames, loosely
from reservoir_opt.wording import some

_COLUMNS = (
    Column("well", NAME_SPELLINGS, required=True, numeric=False),
    Column(
        "group",
        "group name, group id, group no, compartment, region, pattern, block, segment",
        required=True,
        numeric=False,
    ),
)
Member = tuple[str, str, str]  # where it stands, the group, and a well's name or pattern


def read_groups(
    path: str | os.PathLike[str], case: Case, warn: Callable[[str], None] = lambda message: None
) -> Case:
    """The case with this file as its grouping."""
    case = case.with_settings(grouping=str(path))
    with lone_source(Path(path), warn, case.inventory) as source:
        return with_groups(source, case)


def with_groups(source: Source, case: Case) -> Case:
    wells = case.wells[: len(case.wells) - case.added_wells]
    names, labels = WellNames(wells), [0] * len(wells)
    numbers: dict[str, int] = {}
    for where, group, pattern in _members(source, names):
        number = numbers.setdefault(group, len(numbers) + 1)
        for k in names.matching(pattern, where):
            if labels[k] not in (0, number):
                raise InputError(f"{where}: {wells[k].name} is in two groups. Keep it in one.")
            labels[k] = number
    return replace(case, file_groups=tuple(labels))


def groups_of(case: Case) -> tuple[tuple[int, ...], ...]:
    """Positions in `case.wells`. Every well with a target to choose must be in one group."""
    path = str(case.settings.grouping)
    labels = case.file_groups or read_groups(path, case).file_groups or ()  # an older run has none
    free = np.flatnonzero((case.lower < case.upper)[: len(labels)].any(axis=1))
    if missing := [case.wells[k].name for k in free if not labels[k]]:
        raise InputError(f"{path}: no group has {some(missing)}. Put every well in one.")
    group_of = {k: label for k, label in enumerate(labels) if label}
    group_of |= {k: _group_beside(case, k, group_of) for k in range(len(labels), len(case.wells))}
    groups: dict[int, list[int]] = {}
    for k in sorted(group_of):
        groups.setdefault(group_of[k], []).append(k)
    return tuple(map(tuple, groups.values()))


def _group_beside(case: Case, new: int, group_of: dict[int, int]) -> int:
    """A scenario's well joins the nearest in its compartment, or else those with no group there."""
    wells, compartments = case.wells, case.compartments()
    if compartments is None:
        compartments = np.zeros(len(wells), dtype=np.intp)
    near = [k for k in group_of if compartments[k] == compartments[new]]
    if not near:
        return -1 - int(compartments[new])
    x, y = wells[new].x, wells[new].y
    return group_of[min(near, key=lambda k: math.hypot(wells[k].x - x, wells[k].y - y))]


def _members(source: Source, names: WellNames) -> Iterator[Member]:
    if not is_workbook(source):
        text = source.text(5 * MAX_TOML_BYTES)
        if re.match(r"\s*[{\[]\s*[\"\[]", text):
            return _json_members(source, text)
        text = re.sub(r"(?m)^#\s.*", "", text)
        delimiter = next((mark for mark in ";\t," if mark in text), SPACES)
        lines = [(n, [str(c) for c in row if c]) for n, row in text_lines(source, text, delimiter)]
        if lines and any(names.get(cell) is not None or "*" in cell for cell in lines[0][1]):
            return ((f"{source}, line {n}", str(n), cell) for n, row in lines for cell in row)
    return _table_members(source)


def _table_members(source: Source) -> Iterator[Member]:
    for row in read_table(source, _COLUMNS, MAX_WELLS):
        if row.text("group"):
            yield row.where, loosely(row.text("group").rstrip(".")), row.text("well")


def _json_members(source: Source, text: str) -> Iterator[Member]:
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid JSON ({error}). Correct it.") from None
    groups = data.get("groups") if isinstance(data, dict) else data
    if not isinstance(groups, list) or not all(isinstance(group, list) for group in groups):
        raise InputError(f'{source}: give "groups" as lists of well names.')
    for number, group in enumerate(groups, 1):
        yield from ((f"{source}, group {number}", str(number), str(name)) for name in group)
