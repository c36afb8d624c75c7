"""A what-if study as a ranked table for a person, and as JSON for a program."""

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any

from rich.cells import cell_len

from reservoir_opt.cli.common import picked, row
from reservoir_opt.what_if import Effect, ScenarioResult, WhatIf
from reservoir_opt.what_if.outputs import log_path
from reservoir_opt.wording import counted, duration, money

MOST_ROWS = 30  # a longer ranking shows its two ends
MOST_REMARKS = 10
WELLS_SHOWN = 3


def study_json(result: WhatIf) -> dict[str, Any]:
    ranks = {scenario.number: rank for rank, scenario in enumerate(result.ranked, 1)}
    again = result.base_reoptimized
    return {
        "base_npv": result.base_npv,
        "base_reoptimized_npv": again.npv if again else None,
        "scenarios": [_scenario_json(s, ranks[s.number]) for s in result.scenarios],
        **picked(result, "verdict simulations seconds folder"),
    }


def _scenario_json(scenario: ScenarioResult, rank: int) -> dict[str, Any]:
    again = _effect_json(scenario.reoptimized) | {"folder": scenario.folder}
    return {
        "name": scenario.name,
        "rank": rank if scenario.held else None,
        **_effect_json(scenario.held),
        "reoptimized": again if scenario.reoptimized else None,
        **picked(scenario, "cost position notes error"),
    }


def _effect_json(effect: Effect | None) -> dict[str, Any]:
    return {field.name: getattr(effect, field.name, None) for field in fields(Effect)}


def study_lines(result: WhatIf) -> Iterator[str]:
    yield row("Base NPV", money(result.base_npv))
    if again := result.base_reoptimized:
        budget = counted(result.budget, "simulation")
        yield row("Re-optimized", f"{money(again.npv)}, with {budget} as for each scenario")
    yield "\nChange from the base case" + (", with the plan held:" if again else ":")
    yield from _table(result, [(s, s.held) for s in result.ranked])
    if again:
        yield "\nRe-optimized, as a change from the re-optimized base case:"
        yield from _table(result, [(s, s.reoptimized) for s in result.ranked])
    yield ""
    yield from _remarks(result)
    if result.verdict:
        yield row("Verdict", "\n".join(textwrap.wrap(result.verdict, 82)))
    yield row("Simulations", f"{result.simulations:,} in {duration(result.seconds)}")
    yield row("Results", str(result.folder))


def _table(result: WhatIf, ranked: Sequence[tuple[ScenarioResult, Effect | None]]) -> Iterator[str]:
    case = result.base.case
    spread = ["Realizations"] if len(case.realizations) > 1 else []
    volumes = [f"{name} ({case.units.volume})" for name in ("Oil", "Water", "Injected")]
    spread += ["CVaR"] if case.settings.objective == "cvar" else []
    payback = ["Payback"] if any(scenario.cost for scenario, _ in ranked) else []
    header = ["#", "Scenario", "NPV", *spread, *payback, *volumes, "Wells most affected (NPV)"]
    rows = [
        [str(rank), scenario.name, *_cells(effect, [_payback(scenario, effect)] * len(payback))]
        if effect
        else ["", scenario.name, "failed", *[""] * (len(header) - 3)]
        for rank, (scenario, effect) in enumerate(ranked, 1)
    ]
    if len(rows) > MOST_ROWS + 1:
        gap = ["", f"… {len(rows) - MOST_ROWS:,} more in the CSV", *[""] * (len(header) - 2)]
        rows[MOST_ROWS // 2 : -MOST_ROWS // 2] = [gap]
    yield from _aligned([header, *rows], left=(1, len(header) - 1))


def _payback(scenario: ScenarioResult, effect: Effect) -> str:
    if not scenario.cost:
        return ""
    return "never" if effect.payback_years is None else f"{effect.payback_years:.1f} years"


def _cells(effect: Effect, payback: list[str]) -> list[str]:
    changes = effect.realization_changes
    ends = " to ".join(money(change, signed=True) for change in (min(changes), max(changes)))
    volumes = (effect.oil_change, effect.water_produced_change, effect.water_injected_change)
    wells = list(effect.most_affected.items())[:WELLS_SHOWN]
    return [
        money(effect.npv_change, signed=True),
        *([ends] if len(changes) > 1 else []),
        *([] if effect.cvar_change is None else [money(effect.cvar_change, signed=True)]),
        *payback,
        *(f"{round(volume):+,}" if round(volume) else "0" for volume in volumes),
        ", ".join(f"{name} {money(change, signed=True)}" for name, change in wells),
    ]


def _aligned(rows: Sequence[Sequence[str]], left: Sequence[int]) -> Iterator[str]:
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for cells in rows:
        pads = (" " * (width - cell_len(cell)) for cell, width in zip(cells, widths, strict=True))
        both = enumerate(zip(cells, pads, strict=True))
        yield "  ".join(cell + pad if k in left else pad + cell for k, (cell, pad) in both).rstrip()


def _remarks(result: WhatIf) -> Iterator[str]:
    """Errors, then notes. What many scenarios share is said once."""
    about: dict[str, list[str]] = defaultdict(list)
    for scenario in result.scenarios:
        if scenario.error and scenario.log and result.folder:
            log = log_path(result.folder, scenario.number)
            about[f"{scenario.error} The log is {log}."].append(scenario.name)
        elif scenario.error:
            about[scenario.error].append(scenario.name)
    for scenario in result.ranked:  # so that a limit which the best one breaks is shown
        for note in dict.fromkeys(scenario.notes):
            about[note].append(scenario.name)
    for remark, names in list(about.items())[:MOST_REMARKS]:
        yield f"{names[0] if len(names) == 1 else counted(len(names), 'scenario')}: {remark}"
    if len(about) > MOST_REMARKS:
        yield f"The CSV has {counted(len(about) - MOST_REMARKS, 'more remark')}."
    if about:
        yield ""
