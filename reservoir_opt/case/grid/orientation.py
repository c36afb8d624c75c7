"""The same cells counted from another corner, or along the other axis first."""

import itertools
from dataclasses import replace

import numpy as np

from reservoir_opt.case.schema import MapSpec
from reservoir_opt.readers.maps.file_map import FileMap, Header
from simulators.frame import Frame
from simulators.model import Floats

NEAR = 0.05  # of a cell: two corners this close are one, since headers are rounded


def runs_south(frame: Frame) -> bool:
    """Whether j runs more to the south than any other way."""
    east, north = frame.axes[1]
    return -north > abs(east)


def describe(frame: Frame) -> str:
    x, y = (round(value, 3) + 0.0 for value in frame.origin)
    turn = f", turned by {frame.rotation:.6g}°" if frame.rotation else ""
    return (
        f"{frame.nx} × {frame.ny} cells of {frame.dx:.6g} × {frame.dy:.6g} from "
        f"({x:.12g}, {y:.12g}){turn}{', with J running the other way' * frame.mirrored}"
    )


def with_j_reversed(frame: Frame) -> Frame:
    return replace(frame, origin=frame.to_map(0.0, float(frame.ny)), mirrored=not frame.mirrored)


def transposed(frame: Frame) -> Frame:
    rotation = (frame.rotation + (-90 if frame.mirrored else 90) + 180) % 360 - 180
    return Frame(frame.ny, frame.nx, frame.dy, frame.dx, frame.origin, rotation, not frame.mirrored)


def coincide(one: Frame, other: Frame) -> bool:
    apart = np.abs(one.corners - other.corners).max()
    return (one.nx, one.ny) == (other.nx, other.ny) and apart <= NEAR * min(one.dx, one.dy)


def aligned(values: Floats, own: Header, leader: Header) -> Floats | None:
    """`[..., j, i]` in the leader's cells. None if the two do not cover the same cells."""
    for frame, wanted in itertools.product(
        (own.frame, *own.others), (leader.frame, *leader.others)
    ):
        turned = values
        for step in range(8):  # by turns, the two make all eight ways to count a rectangle's cells
            if coincide(frame, wanted):
                return turned
            if step % 2:
                frame, turned = transposed(frame), turned.swapaxes(-1, -2)
            else:
                frame, turned = with_j_reversed(frame), turned[..., ::-1, :]
    return None


def scaled(header: Header, times: float, over: float) -> Header:
    def converted(frame: Frame) -> Frame:
        dx, dy, x, y = (value * times / over for value in (frame.dx, frame.dy, *frame.origin))
        return replace(frame, dx=dx, dy=dy, origin=(x, y))

    return Header(
        converted(header.frame), header.placed, None, tuple(map(converted, header.others))
    )


def as_stated(found: FileMap, spec: MapSpec) -> FileMap:
    """After `transpose` and `first_row`. Where they contradict its header, they decide."""
    said = "first_row" in spec.model_fields_set and not found.south_first
    flip = said and spec.first_row == "north"
    values = found.values.swapaxes(-1, -2) if spec.transpose else found.values
    values, header = values[..., ::-1, :] if flip else values, found.header

    def recounted(frame: Frame) -> Frame:
        frame = transposed(frame) if spec.transpose else frame
        return with_j_reversed(frame) if flip else frame

    if header and (flip or spec.transpose or (said and runs_south(header.frame))):
        frame = recounted(header.frame)
        if frame.upright:
            header = replace(header, frame=frame, others=tuple(map(recounted, header.others)))
        elif spec.transpose or not header.frame.upright:
            header = Header(Frame(frame.nx, frame.ny, frame.dx, frame.dy), False, header.unit)
    return FileMap(values, found.unit, header, found.south_first or said)
