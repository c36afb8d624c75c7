"""A case whose realizations are a match's, in a folder that needs no other."""

import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.drafts.draft import toml
from reservoir_opt.case.load import CASE_FILE
from reservoir_opt.case.schema import FORMAT, CaseSpec, MultipliersSpec
from reservoir_opt.matching.unknowns import Adjustment

INPUTS, REALIZATIONS = "inputs", "realizations"
_HEADING = f"""\
# Written by `reservoir-opt match`. {INPUTS}/ has copies of the files that the case named.
# Prices, bounds, limits and periods may be edited here. For new maps or a longer history,
# edit the original case and match it again.
"""


def write_case(case: Case, spec: CaseSpec, changes: Sequence[Adjustment], folder: Path) -> Path:
    assert case.path is not None
    copies = _copy_inputs([path for path in case.sources if path != case.path], folder)
    files = CaseFiles(case.path)

    def moved(value: Any, key: str = "") -> Any:
        """With the copies' names, and a file or a number without options in its short form."""
        if isinstance(value, Mapping):
            table = {name: moved(own, name) for name, own in value.items()}
            short = key != "" and table.keys() in ({"file"}, {"value"})
            return next(iter(table.values())) if short else table
        if isinstance(value, tuple):
            return [moved(own, key) for own in value]
        if key == "file" or (key == "grouping" and Path(str(case.settings.grouping)) in copies):
            return copies[files.locate(value, key).resolve()]
        return value

    given = spec.model_dump(exclude_unset=True, exclude_none=True)
    tables = {key: moved(own) for key, own in given.items()}
    bases = tables.pop("realizations", None) or [{}]
    tables["realizations"] = [
        {key: own for key, own in bases[change.base].items() if key not in ("name", "weight")}
        | _write_realization(change, folder, f"{REALIZATIONS}/{number}")
        for number, change in enumerate(changes, 1)
    ]
    lines = _lines(tables | {"format": FORMAT, "name": case.name})
    (folder / CASE_FILE).write_text(_HEADING + "\n".join(lines) + "\n", encoding="utf-8")
    return folder / CASE_FILE


def _copy_inputs(paths: list[Path], folder: Path) -> dict[Path, str]:
    """They keep their places among each other, since one may include another."""
    copies = {}
    for path in paths:
        root = os.path.commonpath([own.parent for own in paths if own.drive == path.drive])
        copy = Path(INPUTS, path.drive.strip(":\\"), path.relative_to(root))
        (folder / copy).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, folder / copy)
        copies[path] = copy.as_posix()
    return copies


def _write_realization(change: Adjustment, folder: Path, name: str) -> dict[str, Any]:
    (folder / name).mkdir(parents=True)
    maps = {key: f"{name}/{key}_multiplier.csv" for key in MultipliersSpec.model_fields}
    for key, file in maps.items():
        np.savetxt(folder / file, getattr(change, key), "%.5g", ",")
    curves, table = change.relperm, f"{name}/relperm.csv"
    rows = np.column_stack([curves.sw, curves.krw, curves.kro])
    np.savetxt(folder / table, rows, "%.8g", ",", header="sw,krw,kro", comments="")
    return {
        "rock_compressibility": float(f"{change.rock_compressibility:.5g}"),
        "relperm": {"file": table},
        "multipliers": maps,
    }


def _lines(table: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """TOML: the plain keys, and then each table and list of tables under its heading."""
    nested = []
    for key, value in table.items():
        if isinstance(value, Mapping):
            nested.append((f"[{prefix}{key}]", key, value))
        elif isinstance(value, list) and value and isinstance(value[0], Mapping):
            nested += [(f"[[{prefix}{key}]]", key, own) for own in value]
        else:
            yield f"{key} = {toml(value)}"
    for heading, key, own in nested:
        yield f"\n{heading}"
        yield from _lines(own, f"{prefix}{key}.")
