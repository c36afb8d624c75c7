"""What the scripts share: the cache, the five methods as published, and Markdown tables."""

import csv
import json
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from reservoir_opt.grouping.dg2 import dg2
from reservoir_opt.grouping.fii import fii
from reservoir_opt.grouping.interaction import Groups, round_off_test
from reservoir_opt.grouping.rdg import rdg
from reservoir_opt.grouping.single_pool import spdg, tspdg
from reservoir_opt.problem import Objective, Problem

ROOT = Path(__file__).resolve().parents[2]
CACHE = ROOT / ".cache" / "paper"
METHODS = ("FII", "RDG", "DG2", "SPDG", "TSPDG")
FII_STEP = 10.0  # as published, whatever the bounds


def cached(key: str, compute: Callable[[], Any], fresh: bool = False) -> Any:
    """The stored result of `compute`, which runs if there is none or if `fresh`."""
    path = CACHE / f"{key}.json"
    if fresh or not path.exists():
        print(f"computing {key}", file=sys.stderr, flush=True)
        text = json.dumps(compute())
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".tmp").write_text(text, encoding="utf-8")
        path.with_suffix(".tmp").replace(path)
    return json.loads(path.read_text(encoding="utf-8"))


def group(method: str, problem: Problem, objective: Objective) -> Groups:
    """Run a method with the settings of the paper's Table 2."""
    groups: Groups = []
    if method == "FII":
        fii(problem, objective, groups, step=FII_STEP)
    elif method in ("RDG", "DG2"):
        (rdg if method == "RDG" else dg2)(problem, objective, groups)
    else:
        test = round_off_test(len(problem.lower))
        (spdg if method == "SPDG" else tspdg)(problem, objective, groups, test)
    return groups


def published(table: str) -> dict[str, dict[str, str]]:
    """Figures from Xue et al. 2020, by function and column."""
    with (Path(__file__).parent / "published" / f"{table}.csv").open(encoding="utf-8") as file:
        return {row["function"]: row for row in csv.DictReader(file)}


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n{title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print(f"| {' | '.join(row)} |")
