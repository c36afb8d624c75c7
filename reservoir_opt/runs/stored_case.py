"""A case with its data in HDF5. The stored names are a format: never change one."""

import io
import os
import re
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from reservoir_opt.case.case import Case, Settings
from reservoir_opt.readers.inventory import Item
from reservoir_opt.runs.hdf5 import (
    ARRAY,
    PATH,
    TEXTS,
    VALUE,
    Columns,
    Named,
    Numbered,
    Paths,
    Table,
    layout,
    read,
    write,
)
from reservoir_opt.runs.stored_model import StoredRealization
from simulators.flow.options import FlowOptions

_CASE = layout(
    Case,
    "settings simulator flow sources",
    inventory=Columns(Item),
    realizations=Numbered(StoredRealization()),
)
_SETTINGS = layout(Settings)
_FLOW: Table = {
    "flow_program": Named("program", VALUE),
    "flow_arguments": Named("arguments", TEXTS),
    "flow_time_limit": Named("time_limit", VALUE),
}


def case_to_bytes(case: Case, folder: Path | None) -> bytes:
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        write_case(file, case, folder)
    return buffer.getvalue()


def case_from_bytes(content: bytes, folder: Path | None) -> Case:
    with h5py.File(io.BytesIO(content)) as file:
        return read_case(file, folder)


def write_case(file: h5py.Group, case: Case, folder: Path | None) -> None:
    """Write the groups `case` and `settings`, with paths relative to `folder`."""
    paths = Paths((folder or Path()).resolve())
    group = file.create_group("case")
    group.attrs["run_folder"] = str(paths.folder)
    write(group, _CASE, case, paths)
    TEXTS.put(group, "sources/path", map(paths.stored, case.sources), paths)
    TEXTS.put(group, "sources/sha256", case.sources.values(), paths)

    group, settings = file.create_group("settings"), case.settings
    group.attrs["simulator"] = case.simulator
    if settings.grouping and Path(settings.grouping) in case.sources:
        PATH.put(group, "grouping_file", Path(settings.grouping), paths)
        settings = replace(settings, grouping=None)
    write(group, _SETTINGS, settings, paths)
    write(group, _FLOW, case.flow, paths)
    for number, (path, content) in enumerate(case.flow.files.items()):
        ARRAY.put(group, f"flow_files/{number}", np.frombuffer(content, np.uint8), paths)
        group[f"flow_files/{number}"].attrs["path"] = path


def read_case(file: h5py.Group, folder: Path | None) -> Case:
    group, stored = file["case"], file["settings"]
    former = group.attrs.get("run_folder")
    paths = Paths((folder or Path()).resolve(), Path(former) if former else None)
    places, digests = (TEXTS.get(group["sources"], key, paths) for key in ("path", "sha256"))
    settings = read(stored, _SETTINGS, paths)
    settings.setdefault("simplicity", 0.0)  # an older run returned its very best plan
    settings.setdefault("guide", "none")  # and goes on as it began
    if "grouping_file" in stored.attrs:
        settings["grouping"] = str(PATH.get(stored, "grouping_file", paths))
    return Case(
        **read(group, _CASE, paths),
        settings=Settings(**settings),
        simulator=stored.attrs["simulator"],
        flow=_read_flow(stored, paths),
        sources=dict(zip(map(paths.found, places), digests, strict=True)),
    )


def _read_flow(group: h5py.Group, paths: Paths) -> FlowOptions:
    """A file that it holds keeps its path as a name. Others move with the run, as sources do."""
    flow = FlowOptions(**read(group, _FLOW, paths))
    files = {
        held.attrs["path"]: held[()].tobytes() for held in group.get("flow_files", {}).values()
    }

    def moved(word: str) -> str:
        flag, value = re.split(r"(?<==)|^(?!-)|$", word, maxsplit=1)
        if value in files or not paths.former_folder or not Path(value).is_absolute():
            return word
        found = paths.found(Paths(paths.former_folder).stored(Path(value)))
        return flag + str(found) if os.path.isfile(found) else word  # noqa: PTH113

    arguments = tuple(map(moved, flow.arguments))
    return replace(flow, program=moved(flow.program), arguments=arguments, files=files)
