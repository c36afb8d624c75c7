"""The guide's error beside Flow on seeded fields with gas, for several values of its two shares.

python scripts/benchmark_guide_gas.py [--fields 6] [--plans 6] [--seed 0]
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import patch

import misleading_decks as decks
import numpy as np
from benchmark_guide import npvs, on_builtin, seeded_plans

from reservoir_opt import load_case
from simulators import catalog
from simulators.cells import gas, gas_caps
from simulators.model import Floats

# Fields without a cap show the first share alone, and those with one mostly the second.
TRIED = {"_KEPT": (0.0, 0.1, 0.2, 0.3, 0.4, 0.6, 1.0), "_SWEEP": (0.0, 0.1, 0.25, 0.4, 0.6, 1.0)}


def _rows(*columns: Floats) -> list[str]:
    return [" ".join(f"{value:.5g}" for value in row) for row in zip(*columns, strict=True)]


def seeded_deck(random: np.random.Generator, has_cap: bool) -> str:
    """With its own rock, oil, gas curves, and gas-oil contact or bubble point."""
    pressure, ratio = np.array([40, 100, 200, 350.0]), random.uniform(0.25, 0.8)
    rs = ratio * pressure
    bo, viscosity = 1.03 + 0.0024 * rs, random.uniform(1.5, 8) * np.exp(-pressure / 280)
    branches = zip(
        _rows(rs, pressure, bo, viscosity),
        _rows(pressure + 300, 0.96 * bo, 1.3 * viscosity),
        strict=True,
    )
    sg = np.array([0, random.uniform(0.01, 0.08), 0.14, 0.2, 0.3, 0.4, 0.6, 0.8])
    krg = 0.9 * ((sg - sg[1]) / (0.8 - sg[1])).clip(0) ** random.uniform(1.5, 3)
    kro = 0.9 * (1 - sg / 0.6).clip(0) ** random.uniform(2, 3.5)
    oil = (
        "PVTO\n"
        + "".join(f"{saturated}\n{above} /\n" for saturated, above in branches)
        + decks.LIVE_OIL[decks.LIVE_OIL.index("/\nPVDG") : decks.LIVE_OIL.index("SGOF")]
        + "SGOF\n"
        + "\n".join(_rows(sg, krg, kro, 0 * sg))
        + " /\n"
    )
    contact, solution = random.uniform(2015, 2036), ratio * random.uniform(165, 195)
    start = (
        f"{contact:.1f} 200 2084 0 {contact:.1f} 0 2* 0 /\n"
        if has_cap
        else f"2039 200 2084 0 1900 0 1 /\nRSVD\n1900 {solution:.1f}\n2200 {solution:.1f} /\n"
    )
    text = decks.deck("GAS\nDISGAS\n", oil, seed=int(random.integers(2**31)))
    text = text.replace("PERMZ 0.2 ", f"PERMZ {10 ** random.uniform(-2, -0.3):.3f} ")
    return text.replace(decks.CONTACTS, start)


def errors(share: str, random: np.random.Generator, plans: int) -> Iterator[Floats]:
    """On one field, for each value of the share, as parts of the best NPV."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "FIELD.DATA").write_text(seeded_deck(random, share == "_SWEEP"))
        Path(folder, "case.toml").write_text(decks.CASE.format(name="gas"))
        case = load_case(folder)
        own = seeded_plans(case, plans)
        true = npvs(case, own)
        for value in TRIED[share]:
            with patch.object(gas_caps if share == "_SWEEP" else gas, share, value):
                guide = catalog.guide_model(case.model, case.flow)
            yield (npvs(on_builtin(case, guide), own) - true) / np.abs(true).max()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fields", type=int, default=6, help="of each kind")
    parser.add_argument("--plans", type=int, default=6)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    random = np.random.default_rng(arguments.seed)
    for share, values in TRIED.items():
        every = [list(errors(share, random, arguments.plans)) for _ in range(arguments.fields)]
        for value, error in zip(values, np.swapaxes(every, 0, 1), strict=True):
            print(
                f"{share} = {value}: root mean square {np.sqrt(np.mean(error**2)):.1%}, "
                f"bias {error.mean():+.1%}, scatter within a field {error.std(axis=1).mean():.1%}",
                flush=True,
            )


if __name__ == "__main__":
    main()
