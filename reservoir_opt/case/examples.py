"""The cases that ship with the program."""

import os
import shutil
from pathlib import Path

from reservoir_opt.errors import InputError

EXAMPLES = ("small", "paper", "deck", "mature")


def write_example(name: str, folder: str | os.PathLike[str]) -> Path:
    """Copy the example `small`, `paper`, `deck` or `mature` into a folder, and give its case.

    The folder is made if need be. No file in it is ever overwritten.
    """
    if name.lower() not in EXAMPLES:
        raise InputError(f'There is no example "{name}". Choose from: {", ".join(EXAMPLES)}.')
    shipped, target = shipped_cases() / name.lower(), Path(folder)
    files = [path.relative_to(shipped) for path in sorted(shipped.rglob("*")) if path.is_file()]
    if taken := [str(file) for file in files if os.path.lexists(target / file)]:
        raise InputError(f"{target} already has {', '.join(taken)}. Choose another folder.")
    try:
        for file in files:
            (target / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(shipped / file, target / file)
    except OSError as error:
        raise InputError(
            f"{target} cannot be written ({error.strerror}). Choose another folder."
        ) from error
    return target / "case.toml"


def shipped_cases() -> Path:
    """A wheel carries them inside this package, and a checkout at its top."""
    here = Path(__file__).parent
    return here / "shipped" if (here / "shipped").is_dir() else here.parents[1] / "cases"
