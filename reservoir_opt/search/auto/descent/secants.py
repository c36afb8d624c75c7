"""Correcting a rough response with what the last few points have shown, as in Broyden's method."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from reservoir_opt.problem import Floats, Response

RIDGE = 0.05  # moves that nearly coincide differ by curvature and noise more than by direction


def corrected(
    response: Response, moves: Sequence[Floats], changes: Sequence[Floats], metric: Floats
) -> Response:
    """The least change by which those `moves` give those `changes` of the margins.

    It gains a state for each move: how much of that move a new one holds, by the `metric`.
    """
    if not len(moves) or not response.margins.shape[0]:
        return response
    known, size, count = np.array(moves), len(metric), len(moves)
    states = np.zeros((len(response.strains), count))
    if len(states):
        of_states = sparse.csc_matrix(response.equations[:, size:])
        states += spsolve(of_states, -response.equations[:, :size] @ known.T).reshape(states.shape)
    misses = np.array(changes).T - response.margins @ np.vstack([known.T, states])
    gram = known * metric @ known.T
    shares = np.linalg.pinv(gram + RIDGE * np.diag(np.diag(gram))) @ (known * metric)
    own = np.hstack([shares, np.zeros((count, len(states))), -np.eye(count)])
    others = sparse.hstack([response.equations, sparse.csr_array((len(states), count))])
    return response._replace(
        equations=sparse.vstack([others, sparse.csr_array(own)], format="csr"),
        margins=sparse.hstack([response.margins, sparse.csr_array(misses)], format="csr"),
        strains=np.append(response.strains, np.zeros(count)),
        sites=np.append(response.sites, np.zeros(count, dtype=np.intp)),
    )
