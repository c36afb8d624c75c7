"""Where Flow and the built-in simulator differ on one plan for a deck."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from reservoir_opt.results.cautions import long_steps
from reservoir_opt.results.forecast import TOTALS, Forecast
from reservoir_opt.wording import counted, number, percent_change, some

TOLERANCE = 0.03
_SLIGHT = 0.1  # of the mean well's volume. A well with less is judged as if it had that much


@dataclass(frozen=True)
class DeckCheck:
    """The best plan on one realization, on the built-in simulator and on Flow."""

    realization: str
    npv: float
    flow_npv: float
    wells: tuple[str, ...] = ()  # those that are over 3% off
    limits: tuple[str, ...] = ()  # likewise, or broken on Flow
    findings: tuple[str, ...] = ()  # sentences, with the figures

    @classmethod
    def of(cls, ours: Forecast, flows: Forecast) -> Self:
        wells, limits = _wells_off(ours, flows), _limits_off(ours, flows)
        findings = list(limits.values())
        if wells:
            findings.insert(
                0,
                f"On Flow, the plan's volumes are over {TOLERANCE:.0%} off in "
                f"{counted(len(wells), 'well')}: {some(wells.values(), 12)}.",
            )
        findings += filter(None, [long_steps(flows)])
        name = ours.case.realizations[0].name
        return cls(name, ours.npv, flows.npv, tuple(wells), tuple(limits), tuple(findings))

    @property
    def verdict(self) -> str:
        if off := [*self.wells, *self.limits]:
            return f"it differs in {some(off)}"
        return f"every well and limit is within {TOLERANCE:.0%}"


def _wells_off(ours: Forecast, flows: Forecast) -> dict[str, str]:
    """Each with the volume that is furthest off, and the worst first.

    Produced water counts as a share of the liquid, since the first of it is never on time.
    """
    own, true = ours.totals[0, 1:], flows.totals[0, 1:]
    oil, water, injected = np.maximum(own, true)
    sizes = np.array([oil, oil + water, injected])
    usual = sizes.sum(axis=1) / np.maximum(np.count_nonzero(sizes, axis=1), 1)
    gaps = np.abs(true - own) / np.maximum(sizes, _SLIGHT * usual[:, None] + 1e-30)
    found, unit = {}, ours.case.units.volume
    for well in np.argsort(-gaps.max(axis=0), kind="stable"):
        if gaps[worst := gaps[:, well].argmax(), well] > TOLERANCE:
            name, quantity = ours.case.wells[well].name, TOTALS[1 + worst].replace("_", " ")
            before, after = own[worst, well], true[worst, well]
            change = percent_change(before, after) or f"{number(after)} {unit}, not 0"
            found[name] = f"{name} ({quantity} {change})"
    return found


def _limits_off(ours: Forecast, flows: Forecast) -> dict[str, str]:
    found = {}
    # The built-in simulator's own limit, the bubble point, has no figure on Flow.
    for own, true in zip(ours.limits[: len(ours.case.result_limits)], flows.limits, strict=False):
        if not true.kept:
            found[true.name] = true.breach("On Flow, the plan")
        elif own.value and true.value and abs(true.value - own.value) > TOLERANCE * abs(own.limit):
            found[true.name] = (
                f"On Flow, the {true.name} comes to {true.figures}, and on the built-in simulator "
                f"to {own.value:,.6g}."
            )
    return found
