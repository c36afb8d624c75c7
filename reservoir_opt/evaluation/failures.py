"""What the user is shown of a simulation that failed."""

from pathlib import Path

from reservoir_opt.case.case import Case
from simulators.model import SimulationError

LOGS = "failures"

# A batch system that ends a job signals Flow and us together. A failure waits this many seconds
# before it counts, so that one caused by our own end is run again, not recorded.
GRACE = 0.5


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
    cause = f"The first plan failed. {on_realization(case, realization, error)}"
    if folder and log:
        return SimulationError(f"{cause}\nThe log is {folder / log}")
    return SimulationError(cause, error.log)


def on_realization(case: Case, realization: int, error: SimulationError) -> SimulationError:
    if len(case.realizations) == 1:
        return error
    name = case.realizations[realization].name
    return SimulationError(f"Realization {name}: {error.cause}", error.log)
