"""The program that a case calls Flow, which may be a wrapper script around it."""

import hashlib
import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from simulators.flow.environment import without_launcher
from simulators.flow.options import FlowOptions
from simulators.model import SimulationError

_LONGEST_SCRIPT = 2**16  # bytes
_DEPTH = 5  # of files that name files: a few wrappers, their parameters, and those of a solver
_WORDS = (r"(?:\b[A-Z]:)?[\w.~+@/\\][\w.~+@/\\-]*", r"""[^"'\r\n]+""")  # bare, or quoted


def find_program(options: FlowOptions) -> str:
    """The program's full path, or a `SimulationError` that says how to install it."""
    path = shutil.which(options.program)
    if path is None:
        raise SimulationError(
            f"OPM Flow was not found: there is no program {options.program!r}. On Debian or "
            "Ubuntu install it with `apt-get install --no-install-recommends "
            "libopm-simulators-bin`; for other systems see opm-project.org. If it is installed "
            "outside the PATH, give its path as simulator.program."
        )
    return str(Path(path).absolute())


def flow_version(options: FlowOptions) -> dict[str, str]:
    """Raises if there is no Flow. A wrapper script is not asked, as it may start a job."""
    program = find_program(options)
    with suppress(OSError, subprocess.TimeoutExpired):
        if _text_of(Path(program)) is None:
            answer = subprocess.run(
                [program, "--version"],
                env=without_launcher(),
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=20,
            )
            if release := re.search(rb"\d{4}\.\d\d[\w.-]*", answer.stdout):
                return {"flow": release[0].decode()}
    return {}


def stamps_behind(options: FlowOptions) -> dict[str, str]:
    """The state of the program, of the files in its arguments, and of all that those name.

    A script is not run to learn that. Each of its words counts that is a file or a variable.
    """
    stamps = {"$LD_LIBRARY_PATH": os.environ.get("LD_LIBRARY_PATH", "")}
    named = (Path(argument.split("=", 1)[-1]) for argument in options.arguments)
    files = {path for path in named if str(path) not in options.files and path.is_absolute()}
    files.add(Path(find_program(options)))
    for _ in range(_DEPTH):
        files, fresh = set(), [path for path in files if str(path) not in stamps]
        for path in filter(os.path.isfile, fresh):
            with suppress(OSError):
                text, status = _text_of(path), path.stat()
                state = (path.resolve(), status.st_size, status.st_mtime_ns, text)
                stamps[str(path)] = hashlib.sha256(repr(state).encode()).hexdigest()
                variables = re.findall(r"""(?:\$\{?|%|environ\W+(?:get\W+)?)(\w+)""", text or "")
                values = {f"${name}": os.environ.get(name, "") for name in variables}
                stamps |= values
                files.update(_files_in("\n".join([text or "", *values.values()]), path))
    return stamps


def _files_in(text: str, script: Path) -> Iterator[Path]:
    """A word may follow a variable, so it is tried from every folder that the script names."""
    # Without comments, and without the variables and commands that a path may follow.
    text = re.sub(r"(?m)^\s*#(?!!).*|\$\w+|\$\{\w+\}|%[\w~]+%|%~dp0|\)(?=/)", "", text)
    words = {os.path.expanduser(word) for form in _WORDS for word in re.findall(form, text)}  # noqa: PTH111
    folders = {script.parent, script.resolve().parent}
    folders |= {Path(word) for word in words if os.path.isabs(word) and os.path.isdir(word)}  # noqa: PTH112, PTH117
    for word in words:
        places = [folder / word.lstrip("/\\") for folder in folders]
        places += [Path(word if os.path.isabs(word) else shutil.which(word) or "")]  # noqa: PTH117
        yield from places


def _text_of(path: Path) -> str | None:
    """None for a binary file."""
    with path.open("rb") as file:
        start = file.read(_LONGEST_SCRIPT)
    return None if b"\0" in start and not start.startswith(b"#!") else start.decode(errors="ignore")
