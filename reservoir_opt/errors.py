"""The errors that users can mend themselves."""

import sys
from importlib.util import find_spec
from pathlib import Path


class InputError(ValueError):
    """Bad input. The message names the file, the line or key, and the remedy."""


def require_known_format(path: Path, version: int, newest: int) -> None:
    if version > newest:
        raise InputError(
            f"{path} has format {version}, and this version reads up to format {newest}. "
            "Upgrade reservoir-opt."
        )


def name_clash() -> str | None:
    """The remedy, if a module of the user's hides our package `simulators`."""
    loaded = getattr(sys.modules.get("simulators"), "__file__", None)
    found = loaded or getattr(find_spec("simulators"), "origin", None)
    if (
        not found
        or Path(found).resolve().parent == Path(__file__).resolve().parents[1] / "simulators"
    ):
        return None
    theirs = Path(found).parent if Path(found).stem == "__init__" else found
    return f"{theirs} hides reservoir-opt's own package `simulators`. Rename it."
