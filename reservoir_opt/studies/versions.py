"""The software that a run's results depend on."""

import importlib.metadata
import platform
import re
import subprocess
from pathlib import Path

from simulators.deck.model import FlowOptions
from simulators.flow.process import find_program

_PACKAGES = ("reservoir-opt", "numpy", "scipy", "numba", "shapely", "cma", "h5py")


def package_versions() -> dict[str, str]:
    found = {name: importlib.metadata.version(name) for name in _PACKAGES}
    return found | {"python": platform.python_version()}


def flow_version(options: FlowOptions) -> dict[str, str]:
    """Raises if there is no Flow. A wrapper script is not asked, as it may start a job."""
    program = find_program(options)
    try:
        with Path(program).open("rb") as file:
            if file.read(2) == b"#!":
                return {}
        answer = subprocess.run(
            [program, "--version"], stdin=subprocess.DEVNULL, capture_output=True, timeout=20
        )
    except (OSError, subprocess.TimeoutExpired):
        return {}
    release = re.search(rb"\d{4}\.\d\d[\w.-]*", answer.stdout)
    return {"flow": release[0].decode()} if release else {}


def merged(earlier: dict[str, str], now: dict[str, str]) -> dict[str, str]:
    """A run that was resumed after an upgrade lists both versions."""
    return earlier | {
        name: ", ".join(dict.fromkeys([*earlier.get(name, version).split(", "), version]))
        for name, version in now.items()
    }
