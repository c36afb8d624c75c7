"""A compartment as nodes and edges, for work that takes only some of its cells at a time."""

from typing import NamedTuple

import numpy as np

from simulators.model import Floats
from simulators.waterflood.mesh import Mesh, open_faces
from simulators.waterflood.vectors import Indices


class Graph(NamedTuple):
    """Nodes are the live cells, column by column. Edge k has the ends 2k, near, and 2k + 1, far."""

    slot: Indices  # by node
    start: Indices  # where each node's ends begin in `ends`
    ends: Indices  # of one node, in the order of the nodes at their other ends
    node: Indices  # by end
    face: Indices  # by edge
    leeway: Floats  # by edge: days for which its counter-current flow may be held constant


NO_GRAPH = Graph._make((*np.zeros((5, 0), np.uint32), np.zeros(0)))


def graph_of(mesh: Mesh, leeway: Floats) -> Graph:
    """`leeway` is for `open_faces`."""
    face, near, far, _ = open_faces(mesh)
    slot = np.flatnonzero(mesh.pore_volume > 0)
    slot = slot[np.argsort((slot - int(mesh.first)) % int(mesh.plane), kind="stable")]
    number = np.zeros(len(mesh.pore_volume), np.intp)
    number[slot] = np.arange(len(slot))
    order = np.argsort(number[near], kind="stable")  # so that edges in turn share their nodes
    face, leeway = face[order], leeway[order]
    pairs = np.column_stack([number[near], number[far]])[order]
    node = pairs.ravel()
    start = np.cumsum(np.bincount(node + 1, minlength=len(slot) + 1))
    ends = np.lexsort((pairs[:, ::-1].ravel(), node))
    return Graph._make(
        (*(own.astype(np.uint32) for own in (slot, start, ends, node, face)), leeway)
    )
