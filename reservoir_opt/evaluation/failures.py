"""What the user is shown of a simulation that failed."""

from pathlib import Path

from reservoir_opt.case.case import Case
from simulators.model import SimulationError

LOGS = "failures"


def save_log(folder: Path | None, simulation: int, error: SimulationError) -> str | None:
    """Write the simulator's log into a run folder, and return its path from there."""
    if folder is None:
        return None
    name = f"{LOGS}/simulation-{simulation}.log"
    (folder / LOGS).mkdir(exist_ok=True)
    (folder / name).write_text(f"{error.cause}\n\n{error.log}", encoding="utf-8", errors="replace")
    return name


def first_plan_error(
    case: Case, realization: int, error: SimulationError, folder: Path | None, log: str | None
) -> SimulationError:
    """A model that fails on the first plan would only spend the budget on more failures."""
    several = len(case.realizations) > 1
    where = f" on realization {case.realizations[realization].name}" if several else ""
    pointer = f"\nThe log is {folder / log}." if folder and log else ""
    return SimulationError(f"The first plan failed{where}: {error.cause}{pointer}", error.log)
