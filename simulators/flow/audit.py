"""Whether the wells of a user's deck did what the plan says, and if not, which keyword is why."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simulators.deck.actions import cited
from simulators.deck.template import SAME_DAY, Template
from simulators.deck.wells import WellState, as_number
from simulators.flow.summary import Summary
from simulators.model import Floats, Ints, Restraint

# Wider than Flow's tolerances on a well's equations, and narrower than any change that is meant.
_RATE_TOLERANCE = 5e-3
_PRESSURE_TOLERANCE = 1e-3
_NO_FLOW = 1e-6  # a rate
_BACKFLOW = 1.0  # a volume: more than is left over from a well's equations
_MODES = {1: "ORAT", 2: "WRAT", 3: "GRAT", 4: "LRAT", 5: "RESV", 6: "THP", 7: "BHP"}  # in WMCTL

_UNCONVERGED = re.compile(
    r"[Ww]ell:? +(\S+) will be shut because it (?:cannot|fails to) (?:get )?converge"
    r"|Problematic well\(s\) were shut: *([^(\n]*)"
)
_UNECONOMIC = re.compile(r"[Ww]ell:? +(\S+) .*(?:economic|last completion|ratio)")
_INOPERABLE = re.compile(r"[Ww]ell:? +(\S+) will be \w+ as it can ?not operate")

_Verdict = tuple[Restraint, str]  # and its cause: none where the plan itself allows for it


@dataclass(frozen=True)
class ClosedWells:
    """Wells that Flow closed of its own accord. It says why only in its log, and exits with 0."""

    unconverged: list[str]
    uneconomic: set[str]
    inoperable: set[str]

    @classmethod
    def named_in(cls, log: Iterable[str]) -> "ClosedWells":
        lines = [line for line in log if "shut" in line or "stopped" in line]
        failed = (match for line in lines if (match := _UNCONVERGED.search(line)))
        unconverged = dict.fromkeys(name for m in failed for name in (m[1] or m[2]).split())
        uneconomic, inoperable = (
            {match[1] for line in lines if (match := pattern.search(line))}
            for pattern in (_UNECONOMIC, _INOPERABLE)
        )
        return cls(list(unconverged), uneconomic, inoperable)


class Audit:
    """Looks at every time step, since a well may be overridden for less than a report step."""

    def __init__(
        self, summary: Summary, template: Template, targets: Floats, closed: ClosedWells
    ) -> None:
        self._summary, self._template, self._closed = summary, template, closed
        stages = template.stages(targets)
        places = np.searchsorted([stage.step for stage in stages], summary.steps, side="right") - 1
        self._stages = [stages[place] for place in places]
        self._targets = targets[:, [stage.period for stage in self._stages]]
        self._actions = [
            " or ".join(template.influences.actions.get(n, ())) for n in template.names
        ]
        produced, injected = summary.wells("WOPR") + summary.wells("WWPR"), summary.wells("WWIR")
        self._injects = np.array([[well.kind == "injector"] for well in template.wells])
        self._rate = np.where(self._injects, injected, produced)
        self._flows = produced + injected > _NO_FLOW
        self._bhp, self._mode = summary.wells("WBHP"), summary.wells("WMCTL")
        self._watered_out = summary.watered_out()
        self.in_service = self._flows | ((self._targets != 0) & ~self._watered_out)
        self._restraint = np.zeros(self._rate.shape, dtype=np.intp)
        self._findings: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
        self._judge()
        self._note_backflow(produced)

    def on_stream(self) -> Floats:
        summary = self._summary
        days = summary.by_report(np.add, self._flows * summary.wells("WEFFG") * summary.lengths)
        return np.asarray(days / np.diff(self._template.schedule.report_edges))

    def restraint(self) -> Ints:
        return self._summary.by_report(np.maximum, self._restraint)

    def warnings(self) -> list[str]:
        def dated(days: dict[str, float]) -> str:
            date = self._template.schedule.date
            return ", ".join(f"{name} (from {date(day + SAME_DAY)})" for name, day in days.items())

        return [
            f"The plan was not followed: {cause} {effect.format(dated(wells))}."
            for (cause, effect), wells in self._findings.items()
        ]

    def _judge(self) -> None:
        wells, targets = self._template.wells, self._targets
        on_rate = np.array([[well.control == "rate"] for well in wells])
        limits = np.where(on_rate, np.array([[w.bhp_limit] for w in wells], dtype=float), targets)
        running = targets > 0
        with np.errstate(divide="ignore", invalid="ignore"):
            excess = self._rate / targets - 1
            beyond = np.where(self._injects, 1, -1) * (self._bhp / limits - 1)
        acted_on = np.array([[bool(actions)] for actions in self._actions])
        converted = running & acted_on & self._flows & (self._rate <= _NO_FLOW)
        short = np.where(on_rate, excess < -_RATE_TOLERANCE, beyond < -_PRESSURE_TOLERANCE)
        watered_out = self._watered_out & ~self._flows
        held = running & ~converted & ~watered_out & (short | (self._bhp == 0))
        for k, step in np.argwhere(held).tolist():
            self._restraint[k, step], cause = self._held_by(k, step)
            if cause:
                effect = "held {} below the target" if self._flows[k, step] else "closed {}"
                self._note(cause, effect, k, step)
        self._note_downtime(running & acted_on & self._flows)
        self._restraint[watered_out] = Restraint.WATER_CUT
        flowing = running & (self._rate > _NO_FLOW)
        breaches = {
            "ran {}, which the plan shuts": (targets == 0) & self._flows,
            "ran {} above the target": flowing & on_rate & (excess > _RATE_TOLERANCE),
            "ran {} past the planned BHP": flowing & (beyond > _PRESSURE_TOLERANCE),
            "converted {}": converted,
        }
        for effect, breach in breaches.items():
            self._restraint[breach] = Restraint.OVERRIDDEN
            for k in np.flatnonzero(breach.any(axis=1)).tolist():
                self._note(self._actions[k] or "Flow", effect, k, int(breach[k].argmax()))

    def _note_backflow(self, produced: Floats) -> None:
        """Flow does not always close an injector whose BHP limit is too low to inject."""
        effect = "let the injector {} produce, as its BHP was below the reservoir's pressure"
        notable = (produced @ self._summary.lengths > _BACKFLOW)[:, None]
        for k, step in np.argwhere(notable & (produced > _NO_FLOW)).tolist():
            state = self._stages[step].wells.get(self._template.names[k])
            if state and state.kind == "injector" and not self._actions[k]:  # one may convert it
                self._note("Flow", effect, k, step)

    def _note_downtime(self, suspects: NDArray[np.bool_]) -> None:
        """The deck's efficiency factors are part of what a target means, but not an action's."""
        efficiency, names = self._summary.wells("WEFFG"), self._template.names
        for k, step in np.argwhere(suspects).tolist():
            state = self._stages[step].wells.get(names[k])
            if state and abs(efficiency[k, step] - state.efficiency) > _RATE_TOLERANCE:
                self._note(self._actions[k], "changed the time on stream of {}", k, step)

    def _note(self, cause: str, effect: str, k: int, step: int) -> None:
        name = self._template.wells[k].name
        self._findings[cause, effect].setdefault(name, float(self._summary.starts[step]))

    def _held_by(self, k: int, step: int) -> _Verdict:
        name, stage = self._template.names[k], self._stages[step]
        state, mode = stage.wells.get(name), int(self._mode[k, step])
        if state is None or not state.completions:
            return Restraint.DECK, ""  # not yet drilled
        if name in stage.closures:
            return Restraint.DECK, cited(stage.closures[name])
        if mode < 0 and self._bhp[k, step] > 0:
            rules = self._template.influences.rules.get(name, {})
            cause = rules.get("GCONINJE" if state.kind == "injector" else "GCONPROD")
            return Restraint.DECK, cause or "the deck's group control"
        if not self._flows[k, step]:
            return self._closed_by(k, step, state)
        key = "RATE" if mode == 2 and state.kind == "injector" else _MODES.get(mode, "")
        if key in state.limits and state.limit(key) is None:
            return Restraint.DECK, f"the UDQ {state.limits[key]}"
        if key == "BHP" != state.mode:
            limit = state.limit("BHP")
            moved = limit is None or abs(self._bhp[k, step] - limit) > _PRESSURE_TOLERANCE * limit
            if not (moved and self._actions[k]):
                return Restraint.BHP_LIMIT, ""
        elif key in state.limits and key != state.mode:
            return Restraint.DECK, _limit_in(state, key)
        return Restraint.DECK, self._actions[k]

    def _closed_by(self, k: int, step: int, state: WellState) -> _Verdict:
        name, closed = self._template.names[k], self._closed
        # Not every closure by WECON is in the log.
        uneconomic = name in closed.uneconomic or name not in closed.inoperable
        causes = ["the deck's WECON"] * (uneconomic and any(map(as_number, state.economic[1:6])))
        causes += filter(None, [self._actions[k]])
        if causes or name in closed.unconverged:
            return Restraint.DECK, " or ".join(causes)
        if name not in closed.inoperable and self._bhp[k, step] == 0:
            found = self._template.influences
            rules = found.rules.get(name, {})
            cited_rules = (found.cut_off.get(name), rules.get("GECON"), rules.get("WCYCLE"))
            cause = " or ".join(filter(None, cited_rules))
            return Restraint.DECK, cause or "the deck's WELOPEN or COMPDAT"
        for key in sorted(state.limits.keys() - {state.mode, "BHP"}):
            if bool(state.limit(key)) == (key == "THP"):  # a THP, or a rate of 0 or from a UDQ
                return Restraint.DECK, _limit_in(state, key)
        return Restraint.NONE if state.mode == "BHP" else Restraint.BHP_LIMIT, ""


def _limit_in(state: WellState, key: str) -> str:
    return f"the deck's {key} limit ({state.keyword} or WELTARG)"
