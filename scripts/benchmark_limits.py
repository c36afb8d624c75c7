"""Compare `auto` with SLSQP and ropt on seeded random fields with random limits.

    pip install ropt
    python scripts/benchmark_limits.py --jobs 2 --fields

It also finds what a looser limit and a larger budget cost `auto`, which should be nothing.
Finished runs are kept in .cache/search, as by benchmark_search.py.
"""

import argparse
import math
import multiprocessing
import statistics
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from benchmark_peers import PEERS
from benchmark_search import cached, worth
from random_fields import write_field

from reservoir_opt.errors import InputError
from reservoir_opt.studies.inputs import as_case

RIVALS = ("SLSQP", "ropt")
BUDGET, LARGER_BUDGET, SEEDS = 100, 300, 3
CLOSE, FAR, HARMLESS = 0.01, 0.03, 0.005  # shortfalls: on nine fields in ten, on all, and by easing
_LEAD = 0.001  # `auto` gives this much away for a simpler plan, so a peer must win by more


def shortfall(npv: float, best: float) -> float:
    """As a share of `best`. It is 0 if there is nothing better, and infinite for no plan."""
    return 0.0 if npv >= best else (best - npv) / (abs(best) or 1.0)


@dataclass(frozen=True)
class Field:
    """The NPVs on one field, with −∞ for a run that found no plan within the limits."""

    seed: int
    auto: list[float]  # by the search's seed, from 1
    peers: dict[str, float]  # the best of each one's settings
    eased: float  # of `auto` with seed 1, like the next
    larger: float
    seconds: dict[str, float]  # of CPU time, by kind of run

    @property
    def npvs(self) -> dict[str, float]:
        """By method. `auto` is judged by its worst seed."""
        return {"auto": min(self.auto), **self.peers}

    def best(self, *, with_larger: bool = False) -> float:
        return max(*self.auto, *self.peers.values(), self.larger if with_larger else -math.inf)

    def shortfall(self, method: str, *, with_larger: bool = False) -> float:
        """No plan is a miss even if no method found one."""
        npv = self.npvs[method]
        return shortfall(npv, self.best(with_larger=with_larger)) if npv > -math.inf else math.inf

    @property
    def cost_of_easing(self) -> float:
        return shortfall(self.eased, self.auto[0])

    @property
    def cost_of_larger_budget(self) -> float:
        return shortfall(self.larger, self.auto[0])


def measure(
    seed: int,
    folder: Path,
    *,
    seeds: int = SEEDS,
    peers: Sequence[str] = RIVALS,
    budget: int = BUDGET,
    larger_budget: int = LARGER_BUDGET,
) -> Field:
    """Write the field of that `seed` under `folder`, and make all its runs."""
    folder = folder / str(seed)
    write_field(folder, seed)
    seconds: dict[str, float] = {}

    def run(
        kind: str, method: str = "auto", name: str = "case", budget: int = budget, seed: int = 1
    ) -> float:
        case = as_case(folder / f"{name}.toml", budget=budget, seed=seed)
        choices = PEERS[method].settings_for(case) if method in PEERS else [{}]
        results = [cached(case, method, settings, 1) for settings in choices]
        seconds[kind] = seconds.get(kind, 0.0) + sum(result.seconds for result in results)
        return max(result.npv for result in results)

    return Field(
        seed,
        auto=[run("auto", seed=own) for own in range(1, seeds + 1)],
        eased=run("looser limit", name="eased"),
        larger=run("larger budget", budget=larger_budget),
        peers={peer: run(peer, peer) for peer in peers},
        seconds=seconds,
    )


def _percent(share: float) -> str:
    return f"{share:.2%}" if math.isfinite(share) else "no plan"


def _table(heads: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    rule = ["---"] + ["--:"] * (len(heads) - 1)
    return "\n".join(f"| {' | '.join(row)} |" for row in (heads, rule, *rows))


def _label(method: str) -> str:
    return "`auto`, its worst seed" if method == "auto" else method


def shortfall_table(fields: Sequence[Field], *, with_larger: bool) -> str:
    """A field without a plan is within no share, and counts in the median but not in the worst."""

    def row(method: str) -> list[str]:
        shares = {f.seed: f.shortfall(method, with_larger=with_larger) for f in fields}
        found = {seed: share for seed, share in shares.items() if math.isfinite(share)}
        counts = (sum(share <= most for share in found.values()) for most in (CLOSE, FAR))
        return [
            _label(method),
            *(f"{count} of {len(fields)} ({count / len(fields):.0%})" for count in counts),
            _worst(found) if found else "no plan",
            _percent(statistics.median(shares.values())),
            _some([str(seed) for seed in shares if seed not in found]),
        ]

    heads = ["Method", f"Within {CLOSE:.0%}", f"Within {FAR:.0%}", "Worst", "Median", "No plan"]
    return _table(heads, [row(method) for method in fields[0].npvs])


def _worst(shares: dict[int, float]) -> str:
    seed = max(shares, key=shares.__getitem__)
    return _percent(shares[seed]) + f" (field {seed})" * (shares[seed] > 0)


def _some(fields: list[str]) -> str:
    return f"{len(fields)} (field{'s' * (len(fields) > 1)} {', '.join(fields)})" if fields else "0"


def wins_table(fields: Sequence[Field]) -> str:
    def wins(peer: str, over_best: bool) -> str:
        pick = max if over_best else min
        leads = {f.seed: shortfall(pick(f.auto), f.peers[peer]) for f in fields}
        return _some([f"{s}: {_percent(lead)}" for s, lead in leads.items() if lead > _LEAD])

    rows = [[peer, wins(peer, False), wins(peer, True)] for peer in fields[0].peers]
    return _table(["Peer", "Over the worst seed of `auto`", "Over its best seed"], rows)


def cost_table(fields: Sequence[Field]) -> str:
    changes = {
        "A looser limit": {f.seed: f.cost_of_easing for f in fields},
        "A larger budget": {f.seed: f.cost_of_larger_budget for f in fields},
    }
    rows = [
        [name, _worst(costs), _some([str(s) for s, cost in costs.items() if cost > HARMLESS])]
        for name, costs in changes.items()
    ]
    return _table(["Change", "Worst cost", f"Over {HARMLESS:.1%}"], rows)


def field_table(fields: Sequence[Field]) -> str:
    def row(field: Field) -> list[str]:
        best = field.best()
        npvs = *field.auto, *field.peers.values(), field.eased, field.larger
        cells = (worth(npv) if math.isinf(best) else _change(npv, best) for npv in npvs)
        return [str(field.seed), worth(best), *cells]

    seeds = (f"`auto` {seed}" for seed in range(1, len(fields[0].auto) + 1))
    heads = ["Field", "Best", *seeds, *fields[0].peers, "Looser limit", "Larger budget"]
    return _table(heads, [row(field) for field in fields])


def _change(npv: float, best: float) -> str:
    return f"{(npv - best) / (abs(best) or 1.0):+.2%}" if math.isfinite(npv) else "no plan"


def summary(fields: Sequence[Field], budget: int, larger_budget: int) -> str:
    """In Markdown."""
    parts = [
        f"Shortfall from the best plan that any method or seed found in {budget} simulations:",
        shortfall_table(fields, with_larger=False),
        f"Shortfall from the best plan, counting that of `auto` in {larger_budget} simulations:",
        shortfall_table(fields, with_larger=True),
    ]
    if fields[0].peers:
        parts += [f"Fields on which a peer wins by over {_LEAD:.1%}:", wins_table(fields)]
    parts += ["What it costs `auto`, with seed 1 on both sides:", cost_table(fields)]
    times = (f"{k} {sum(f.seconds[k] for f in fields):.0f}" for k in fields[0].seconds)
    return "\n\n".join([*parts, f"CPU seconds: {', '.join(times)}."])


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--folder", type=Path, default=Path("runs/random"), help="default: %(default)s")
    add("--count", type=int, default=30, help="of fields (default: %(default)s)")
    add("--first", type=int, default=1, help="the first field's seed (default: %(default)s)")
    add("--seeds", type=int, default=SEEDS, help="runs of auto (default: %(default)s)")
    add("--budget", type=int, default=BUDGET, help="default: %(default)s")
    add("--larger-budget", type=int, default=LARGER_BUDGET, help="default: %(default)s")
    add("--peers", nargs="*", choices=RIVALS, default=RIVALS, help="default: both")
    add("--jobs", type=int, default=1, help="fields side by side (default: %(default)s)")
    add("--fields", action="store_true", help="also print a row for each field")
    arguments = parser.parse_args()
    least = {"count": 1, "first": 0, "seeds": 1, "jobs": 1, "budget": 1}
    for name, value in {**least, "larger_budget": arguments.budget + 1}.items():
        if getattr(arguments, name) < value:
            parser.error(f"--{name.replace('_', '-')} must be {value} or more")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    for peer in arguments.peers:
        version(PEERS[peer].package)  # a missing peer shows before the long runs
    names = "folder", "seeds", "peers", "budget", "larger_budget"
    work = partial(measure, **{name: getattr(arguments, name) for name in names})
    seeds = range(arguments.first, arguments.first + arguments.count)
    if arguments.jobs == 1:
        fields = list(map(work, seeds))
    else:
        with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
            fields = list(pool.map(work, seeds))
    print(summary(fields, arguments.budget, arguments.larger_budget))
    if arguments.fields:
        print(f"\nEach run's NPV against the best in {arguments.budget} simulations:\n")
        print(field_table(fields))


if __name__ == "__main__":
    try:
        main()
    except InputError as error:
        sys.exit(str(error))
    except PackageNotFoundError as error:
        sys.exit(f"{error}. Install it with pip, or leave it out of --peers.")
