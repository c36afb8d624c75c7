"""How well a model repeats its field's recorded history."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reservoir_opt.case.case import Case
from reservoir_opt.readers.production.observations import VOLUMES, Observations
from reservoir_opt.results.risk import weighted_mean
from reservoir_opt.wording import number
from simulators.deck.model import Deck
from simulators.maps import MapModel
from simulators.model import Floats, Model, Production, share_of

_SPANS = 5  # volumes are compared over fifths of the history, which evens out the noise of tests
_SMALL_WELL = 0.1  # of the mean well's oil. A smaller one's error counts against this much
_UNRECORDED = 0.02  # of the field's volume, which its plotted record may lack
# Past any of these the match is poor. A forecast is seldom better than its match.
POOR_OIL, POOR_WELLS, POOR_CUT, POOR_PRESSURE = 0.1, 0.25, 0.1, 0.2


@dataclass(frozen=True)
class Misfit:
    """Of the model against the records, as fractions. None where nothing is recorded."""

    name: str
    oil: float | None  # in all
    recent_oil: float | None  # in the last fifth of the history
    oil_by_span: float | None  # errors in each well and fifth, without their signs
    water_cut: float | None  # the difference in the last fifth that has production
    injection: float | None
    pressure: float | None  # the mean error without its sign, over the mean reading

    @property
    def worst(self) -> float:
        errors = self.oil_by_span, self.water_cut, self.injection, self.pressure
        return max(abs(error or 0.0) for error in errors)


@dataclass(frozen=True, eq=False)
class HistoryMatch:
    """`simulated` has the observations' wells and intervals, and is the realizations' mean."""

    case: Case
    observed: Observations
    simulated: Production

    @property
    def edges(self) -> Floats:
        """In days from the plan's start, so at most 0."""
        return self.observed.edges - (self.case.schedule.start - self.observed.start).days

    def volumes(self, name: str, wells: Sequence[int] | slice) -> tuple[Floats, Floats]:
        """The recorded and the simulated, by interval. A sum that lacks much is not recorded."""
        seen, own = getattr(self.observed, name)[wells], getattr(self.simulated, name)[wells]
        gaps, total = np.isnan(seen), own.sum(axis=0)
        lacking = gaps.all(axis=0) | ((own * gaps).sum(axis=0) > _UNRECORDED * total)
        return np.where(lacking, np.nan, np.nansum(seen, axis=0)), total

    @cached_property
    def field(self) -> Misfit:
        return self._misfit("Field", slice(None))

    @cached_property
    def wells(self) -> dict[int, Misfit]:
        """Those that have flowed, worst first."""
        flowed = sum(np.nansum(getattr(self.observed, name), axis=1) for name in VOLUMES)
        names = self.observed.wells
        found = {k: self._misfit(names[k], [k]) for k in np.flatnonzero(flowed).tolist()}
        return dict(sorted(found.items(), key=lambda pair: -pair[1].worst))

    @cached_property
    def _by_span(self) -> Floats:
        """`[recorded or simulated, volume, well, span]`, where there is a record."""
        seen, own = (
            [getattr(s, name) for name in VOLUMES] for s in (self.observed, self.simulated)
        )
        both = np.where(np.isnan(seen), 0.0, np.array([seen, own]))
        edges = self.observed.edges
        span = (_SPANS * (edges[:-1] + edges[1:]) / 2 / edges[-1]).astype(int)
        return np.add.reduceat(both, np.flatnonzero(np.diff(span, prepend=-1)), axis=-1)

    @cached_property
    def _least_oil(self) -> float:
        oil = self._by_span[0, 0].sum(axis=1)
        return _SMALL_WELL * float(oil.sum()) / max(int(np.count_nonzero(oil)), 1)

    def _misfit(self, name: str, wells: list[int] | slice) -> Misfit:
        spans = self._by_span[:, :, wells]
        oil, water, injected = spans.sum(axis=2).swapaxes(0, 1)  # [recorded or simulated, span]
        cuts = np.diff(share_of(water, oil + water), axis=0)[0]
        cuts = cuts[~np.isnan(cuts)]
        misplaced, recorded = float(np.abs(np.diff(spans[:, 0], axis=0)).sum()), float(oil[0].sum())
        read, errors = self._pressure_errors(wells)
        return Misfit(
            name,
            oil=_over(*oil.sum(axis=1)),
            recent_oil=_over(*oil[:, -1]),
            oil_by_span=misplaced / max(recorded, self._least_oil) if recorded else None,
            water_cut=float(cuts[-1]) if len(cuts) else None,
            injection=_over(*injected.sum(axis=1)),
            pressure=float(np.abs(errors).sum() / read.sum()) if len(read) else None,
        )

    def _pressure_errors(self, wells: list[int] | slice) -> tuple[Floats, Floats]:
        pairs = [(self.observed.bhp, self.simulated.bhp)]
        surveys, mean = self.observed.reservoir_pressure, self.simulated.reservoir_pressure
        pairs += [(surveys, mean)] if surveys is not None and mean is not None else []
        seen, own = (np.concatenate([pair[k][wells] for pair in pairs]) for k in (0, 1))
        both = (seen > 0) & (own > 0)
        return seen[both], (own - seen)[both]

    @property
    def summary(self) -> str:
        """`oil +3% in all and +12% of late, by well 21% off; …`"""
        own, parts = self.field, []
        if own.oil is not None:
            recent = "" if own.recent_oil is None else f" and {own.recent_oil:+z.0%} of late"
            parts.append(f"oil {own.oil:+z.0%} in all{recent}, {own.oil_by_span:.0%} off by well")
        if own.water_cut is not None:
            parts.append(f"latest water cut {100 * own.water_cut:+z.0f} points")
        if own.injection is not None and abs(own.injection) >= 0.005:
            parts.append(f"injection {own.injection:+.0%}")
        if len(errors := self._pressure_errors(slice(None))[1]):
            size = number(round(np.abs(errors).mean(), 1))
            parts.append(f"pressures {size} {self.case.units.pressure} off")
        return "; ".join(parts)

    @property
    def warning(self) -> str | None:
        own = self.field
        limits = (
            *((error, POOR_OIL) for error in (own.oil, own.recent_oil, own.injection)),
            (own.oil_by_span, POOR_WELLS),
            (own.water_cut, POOR_CUT),
            (own.pressure, POOR_PRESSURE),
        )
        if not any(abs(error or 0.0) > limit for error, limit in limits):
            return None
        worst = ", ".join([well.name for well in self.wells.values()][:3])
        remedy = "Match the deck" if self.case.model.deck_path else "Run `reservoir-opt match`"
        return (
            f"The model matches the history poorly: {self.summary}. The worst wells are {worst}. "
            f"{remedy} before relying on the NPV."
        )


def history_match(case: Case, runs: Sequence[Production] = ()) -> HistoryMatch | None:
    """None without a history, or while it has not been simulated.

    Flow runs a deck's history with every plan, so there it comes from `runs`, by realization.
    """
    observed = case.observations
    found = [_past(model, runs[k] if runs else None) for k, model in enumerate(case.models)]
    pasts = [past for past in found if past is not None]
    if observed is None or len(pasts) < len(found):
        return None
    wells, steps = observed.oil.shape

    def mean(series: Sequence[Floats]) -> Floats:
        return weighted_mean(case, [own[:wells, :steps] for own in series])

    def optional(name: str) -> Floats | None:
        series = [getattr(past, name) for past in pasts]
        return None if any(own is None for own in series) else mean(series)

    oil, water, injected, bhp = (mean([getattr(p, n) for p in pasts]) for n in (*VOLUMES, "bhp"))
    flowing = mean([(past.bhp > 0).astype(float) for past in pasts])
    simulated = Production(
        oil,
        water,
        injected,
        bhp / np.where(flowing > 0, flowing, 1.0),
        reservoir_pressure=optional("reservoir_pressure"),
        reservoir_volume=optional("reservoir_volume"),
    )
    return HistoryMatch(case, observed, simulated)


def _past(model: Model, run: Production | None) -> Production | None:
    if isinstance(model, MapModel):
        return model.replay.production if model.replay else None
    series = run.history if run else None
    if series is None and isinstance(model, Deck) and model.built:
        series = model.built.history
    if series is None:
        return None
    oil, water, injected, bhp, pressure, volume = series
    return Production(
        oil, water, injected, bhp, reservoir_pressure=pressure, reservoir_volume=volume
    )


def _over(recorded: float, simulated: float) -> float | None:
    return float(simulated / recorded - 1) if recorded > 0 else None
