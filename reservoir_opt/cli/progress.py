"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from reservoir_opt.wording import duration, money

if TYPE_CHECKING:
    from reservoir_opt.evaluation.evaluator import Progress

LINE_SECONDS = 10.0
_PHASES = {"verify": "verifying on Flow", "report": "writing results"}


@contextmanager
def progress_bar() -> Iterator[Callable[["Progress"], None]]:
    """Yield the function to hand to a study as its `progress`."""
    if not sys.stderr.isatty():
        yield _Lines()
        return
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.SpinnerColumn(),
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(bar_width=None),
        rich.TextColumn("{task.fields[figures]}", markup=False),
    )
    console = Console(stderr=True)
    with rich.Progress(
        *columns, console=console, transient=True, refresh_per_second=4, redirect_stdout=False
    ) as bar:
        task, pace = bar.add_task("start", total=None, figures=""), _Pace()

        def show(now: "Progress") -> None:
            bar.update(
                task,
                description=_PHASES.get(now.phase, now.phase),
                completed=now.simulations,
                total=now.budget,
                figures=_figures(now, pace.seconds_left(now)),
            )

        yield show


class _Lines:
    def __init__(self) -> None:
        self._pace = _Pace()
        self._phases: set[str] = set()
        self._printed = 0.0

    def __call__(self, now: "Progress") -> None:
        left = self._pace.seconds_left(now)
        if now.phase not in self._phases or time.monotonic() - self._printed >= LINE_SECONDS:
            self._phases.add(now.phase)
            self._printed = time.monotonic()
            with suppress(OSError):  # a closed pipe is no reason to end a run
                print(
                    f"{_PHASES.get(now.phase, now.phase)}: {_figures(now, left)}", file=sys.stderr
                )


class _Pace:
    """The recent rate of simulations: phases differ in speed, and the first two may compile."""

    def __init__(self) -> None:
        self._marks: deque[tuple[float, int]] = deque(maxlen=30)

    def seconds_left(self, now: "Progress") -> float | None:
        starting = now.phase == "start" and (now.best_npv is None or now.simulations < 2)
        if now.phase in _PHASES or starting:
            self._marks.clear()
            return None
        moment = time.monotonic()
        if not self._marks or moment - self._marks[-1][0] >= 0.5:
            self._marks.append((moment, now.simulations))
        since, done = self._marks[0]
        count, seconds = now.simulations - done, moment - since
        if seconds < 1 or count < (5 if seconds < 30 else 1):
            return None
        return (now.budget - now.simulations) * seconds / count


def _figures(now: "Progress", seconds_left: float | None) -> str:
    parts = [f"{now.simulations:,}/{now.budget:,} simulations"]
    if now.guide_simulations:
        parts.append(f"{now.guide_simulations:,} on the guide")
    if now.best_npv is not None:
        parts.append(f"best {money(now.best_npv)}")
    if seconds_left is not None:
        parts.append(f"{duration(max(seconds_left, 1))} left")
    return ", ".join(parts)
