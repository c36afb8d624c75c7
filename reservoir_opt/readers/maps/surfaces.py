"""The text grids of mapping programs: Esri, ZMAP+, IRAP and Surfer.

All but Esri hold values at nodes. Each node becomes the centre of a cell.
"""

import math
import re
from dataclasses import replace

import numpy as np

from reservoir_opt.errors import InputError
from reservoir_opt.readers.keyword_files import OPENING, opening_end
from reservoir_opt.readers.maps.file_map import FileMap, Header
from reservoir_opt.readers.maps.free_format import commas_separate, read_values, words
from reservoir_opt.readers.maps.nulls import equal_to
from reservoir_opt.readers.numerals import is_number, parse_number
from reservoir_opt.readers.size_limits import MAX_CELLS, check_size
from reservoir_opt.readers.source import Source
from simulators.frame import Frame
from simulators.model import Floats

_KEYS = "ncols|nrows|[xy]ll(?:corner|cent(?:er|re))|cellsize|d[xy]|nodata(?:_value)?"
ESRI = re.compile(rf'(?im)^[ \t"]*({_KEYS})[ \t",;=:|]+([-+.,\d]*\d[-+.\deE]*|nan)[ \t",;|]*$')
ZMAP = re.compile(r'(?im)^[ \t"]*@.*[,;\t][ \t"]*GRID[ "]*[,;\t]')
IRAP = re.compile(r'(?m)^[ \t"]*-996[ \t",;]+(?=\d)')
SURFER = re.compile(r'(?im)^[ \t"]*DSAA\b')
_IRAP_NULL = 9999900.0
_SURFER_NULL = 1.7e38  # 1.70141e38, to however many digits it is written


def read_esri(source: Source, text: str) -> FileMap:
    """Rows from the north. The header places the south-west cell's corner, or its centre."""
    lines = list(ESRI.finditer(text, 0, opening_end(text)))
    given = {line[1].lower().replace("centre", "center"): line[2] for line in lines}
    head = {key: _number(source, value) for key, value in given.items() if key[:6] != "nodata"}
    nx, ny = _counts(source, head.get("ncols", 0), head.get("nrows", 0))
    start = lines[-1].end()
    commas = commas_separate(source, text[start : start + OPENING])
    values = read_values(source, text, start, nx * ny, commas).reshape(ny, nx)
    null = given.get("nodata_value") or given.get("nodata") or "-9999"
    if is_number(null):
        values[equal_to(values, _number(source, null))] = np.nan
    dx, dy = (head.get(key, head.get("cellsize")) for key in ("dx", "dy"))
    header = None
    if dx is not None and dy is not None:
        x = head.get("xllcorner", head.get("xllcenter", math.nan) - dx / 2)
        y = head.get("yllcorner", head.get("yllcenter", math.nan) - dy / 2)
        placed = not math.isnan(x + y)
        header = Header(
            _checked(source, Frame(nx, ny, dx, dy, (x, y) if placed else (0, 0))), placed
        )
    return FileMap(values[::-1], header=header, south_first=True)


def read_zmap(source: Source, text: str) -> FileMap:
    """Columns from the west, each from the north."""
    opening = next(ZMAP.finditer(text))
    closing = re.compile(r'(?m)^[ \t"]*@.*(\n[ \t]*\+.*)?').search(text, opening.end())
    lines = text[opening.start() : closing.start() if closing else 0].split("\n")[1:]
    lines = [line for line in lines if line.strip(' \t",;')[:1] not in ("", "!")]
    mark = next((mark for mark in ";," if lines and mark in lines[0]), "\t")  # from a spreadsheet
    rows = [[field.strip(' \t"') for field in line.split(mark)] for line in lines]
    if not closing or len(rows) < 2 or len(rows[0]) < 4 or len(rows[1]) < 6:
        raise InputError(f"{source}: the ZMAP header between the two @ is cut. Export it again.")
    width, null, null_text, decimals = rows[0][:4]
    ny, nx, *limits = (_number(source, field) for field in rows[1][:6])
    nx, ny = _counts(source, nx, ny)
    head, body = text[: closing.end()], text[closing.end() :]
    if re.fullmatch("[0-9]{1,2}", width) and _has_fields_of(body, int(width)):
        if "." not in body and "," not in body and decimals.strip("0"):
            source.warn(
                f"{source} has no decimal points, and its values were read as whole numbers. If "
                f"its header means them to have {decimals} decimals, export it with the points."
            )
        body = re.sub(rf"(?m)^!.*|.{{{width}}}", r"\g<0> ", body)  # full fields touch
    if null_text and not is_number(null_text):
        body = re.sub(rf"(?<!\S){re.escape(null_text)}(?!\S)", "nan", body)
    commas = commas_separate(source, body[:OPENING])
    values = read_values(source, head + body, len(head), nx * ny, commas).reshape(nx, ny).T[::-1]
    for marker in filter(is_number, (null, null_text)):
        values[equal_to(values, _number(source, marker))] = np.nan
    left, right, bottom, top = limits
    edges = Frame(nx, ny, (right - left) / nx, (top - bottom) / ny, (left, bottom))
    nodes = _between_nodes(source, nx, ny, limits)
    if "Created by GDAL" in head:  # GDAL, and so QGIS, writes the outer edges as the limits
        return _surface(source, values, edges, nodes)
    return _surface(source, values, nodes, edges)


def read_irap(source: Source, text: str) -> FileMap:
    """Rows from the first node, about which the grid is turned anticlockwise."""
    head, start, commas = _leading(source, text, next(IRAP.finditer(text)).end(), 18)
    ny, dx, dy, x, _, y, _, nx, rotation, pivot_x, pivot_y = head[:11]
    nx, ny = _counts(source, nx, ny)
    values = read_values(source, text, start, nx * ny, commas).reshape(ny, nx)
    values[values >= _IRAP_NULL] = np.nan
    if rotation % 360 and math.hypot(pivot_x - x, pivot_y - y) > 0.01 * abs(dx):
        source.warn(
            f"{source} names a centre of rotation that is not its first node. It was turned about "
            "that node. Look at the wells on the map of `check`."
        )
    first = Frame(nx, ny, dx, dy, (x, y), rotation)
    return _surface(source, values, replace(first, origin=first.to_map(-0.5, -0.5)))


def read_surfer(source: Source, text: str) -> FileMap:
    """Rows from the south."""
    head, start, commas = _leading(source, text, next(SURFER.finditer(text)).end(), 8)
    nx, ny = _counts(source, *head[:2])
    values = read_values(source, text, start, nx * ny, commas).reshape(ny, nx)
    values[values >= _SURFER_NULL] = np.nan
    return _surface(source, values, _between_nodes(source, nx, ny, head[2:6]))


def _leading(source: Source, text: str, start: int, count: int) -> tuple[list[float], int, bool]:
    """The header's numbers, where they end, and whether commas separate the file's numbers."""
    commas = commas_separate(source, text[start : start + OPENING])
    items: list[str] = []
    for match in re.compile(r"(?m)^[ \t]*[!#].*|\S+").finditer(text, start, start + OPENING):
        items += words(match[0], commas)
        if len(items) == count:
            return [_number(source, item) for item in items], match.end(), commas
    raise InputError(f"{source}: its header is cut short. Export it again.")


def _has_fields_of(body: str, width: int) -> bool:
    lines = [line for line in body[:OPENING].split("\n")[:-1] if line.strip()[:1] not in ("", "!")]
    if width < 4 or not lines or any(len(line) % width for line in lines):
        return False
    fields = (line[k : k + width] for line in lines for k in range(0, len(line), width))
    return all(re.fullmatch(r" *\S+", field) for field in fields)


def _number(source: Source, text: str) -> float:
    try:
        value = parse_number(text, "," if "," in text and "." not in text else ".")
    except ValueError as error:
        raise InputError(f"{source}, in its header: {error}") from None
    if not math.isfinite(value):
        raise InputError(f"{source}, in its header: {text[:40]} is too large. Export it again.")
    return value


def _counts(source: Source, nx: float, ny: float) -> tuple[int, int]:
    check_size(source, nx * ny, MAX_CELLS, "cells")
    if min(nx, ny) < 1 or nx % 1 or ny % 1:
        raise InputError(
            f"{source}: its header gives {nx:g} columns and {ny:g} rows. Export it again."
        )
    return int(nx), int(ny)


def _between_nodes(source: Source, nx: int, ny: int, limits: list[float]) -> Frame:
    left, right, bottom, top = limits
    if nx == ny == 1:
        raise InputError(f"{source} has one node. Give its value as a number in the case.")
    dx, dy = (right - left) / max(nx - 1, 1), (top - bottom) / max(ny - 1, 1)
    dx, dy = (dx if nx > 1 else dy), (dy if ny > 1 else dx)  # a single line has square cells
    return Frame(nx, ny, dx, dy, (left - dx / 2, bottom - dy / 2))


def _surface(source: Source, values: Floats, *frames: Frame) -> FileMap:
    """A negative step means that the file runs the other way."""
    values = values[:: -1 if frames[0].dy < 0 else 1, :: -1 if frames[0].dx < 0 else 1]
    first, *others = (
        replace(
            frame,
            dx=abs(frame.dx),
            dy=abs(frame.dy),
            origin=frame.to_map(float(frame.nx * (frame.dx < 0)), float(frame.ny * (frame.dy < 0))),
        )
        for frame in frames
    )
    return FileMap(values, None, Header(_checked(source, first), others=tuple(others)), True)


def _checked(source: Source, frame: Frame) -> Frame:
    numbers = frame.dx, frame.dy, *frame.origin, frame.rotation
    if not (all(map(math.isfinite, numbers)) and min(frame.dx, frame.dy) > 0):
        raise InputError(
            f"{source}: its header gives cells of {frame.dx:g} × {frame.dy:g}. Export it again."
        )
    return frame
