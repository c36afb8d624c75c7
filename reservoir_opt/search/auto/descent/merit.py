"""Which of two points is better, though neither may quite keep the limits."""

import numpy as np

from reservoir_opt.problem import Floats
from reservoir_opt.search.auto.space import Space
from reservoir_opt.search.auto.trial import Trial

# Beyond its price, breaking a limit by 10% throughout costs 5% of the cash flows. A slight breach
# costs next to nothing, since the next step mends it.
_PENALTY = 10.0


def merits(space: Space, trial: Trial, multipliers: Floats, sizes: Floats) -> Floats:
    """By group, the lower the better: an augmented Lagrangian. `sizes` are of their cash flows."""
    costs = space.sites_by_group(trial.parts)
    if not len(trial.margins):
        return costs
    owners, lengths = space.owners, [len(track.periods) for track in space.roles.tracks]
    penalties = _PENALTY * np.append(sizes, sizes.sum())[owners] / np.repeat(lengths, lengths)
    paid = np.maximum(multipliers - penalties * trial.margins, 0.0)
    charges = np.bincount(owners + 1, (paid**2 - multipliers**2) / penalties / 2, len(sizes) + 1)
    return costs + charges[1:] + charges[0] * sizes / sizes.sum()
