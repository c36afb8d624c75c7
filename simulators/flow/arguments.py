"""The user's arguments for Flow, which runs in a scratch folder and must leave its files there."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from simulators.model import SimulationError

# Flags that name a file which Flow reads. `--enable-opm-rst-file` is a switch.
_READS_A_FILE = re.compile(r"--(?!enable-|save-)[\w-]+-(file|file-?name|bitstream)")
_PARAMETER_FILE = "--parameter-file"
_YES = ("true", "yes", "on", "1", "always")


class ArgumentError(ValueError):
    """The message names the argument and the remedy."""


def anchored(arguments: Sequence[str], folder: Path, locate: Callable[[str], Path]) -> list[str]:
    """The arguments with full paths for the files that they name, which start from `folder`.

    `locate` gives the full path of a file that must exist.
    """
    result = []
    for argument in arguments:
        flag, equals, value = argument.partition("=")
        if not argument.startswith("-"):  # for a wrapper
            flag, equals, value = "", "", argument
        if reason := _objection(flag, value):
            raise ArgumentError(f"{argument} {reason}. Remove it.")
        if _READS_A_FILE.fullmatch(flag) and not value:
            raise ArgumentError(f'{flag} has no file. Write both as one: "{flag}=FILE".')
        if _names_a_file(flag, value) or _lies_in(folder, value):
            value = str(locate(value))
        if flag == _PARAMETER_FILE:
            _check_parameters(Path(value))
        result.append(flag + equals + value)
    return result


def command_arguments(defaults: Sequence[str], arguments: Sequence[str]) -> list[str]:
    """Ours, less those that the user sets here or in a parameter file, and then the user's."""
    given = set()
    for argument in arguments:
        flag, _, value = argument.partition("=")
        given.add(flag)
        if _names_a_file(flag, value) and not (Path(value).is_absolute() and Path(value).is_file()):
            raise SimulationError(
                f"Flow cannot find the file of {argument}. Keep it where every worker can read "
                "it, at that full path."
            )
        if flag == _PARAMETER_FILE:
            given |= {flag for _, flag, _ in _parameters(Path(value))}
    return [*(default for default in defaults if default.split("=")[0] not in given), *arguments]


def switched_off(switch: str, arguments: Sequence[str]) -> bool:
    """By these arguments, or else by a parameter file among them."""
    values = {flag: value for flag, _, value in (a.partition("=") for a in arguments)}
    if path := values.get(_PARAMETER_FILE):
        values = {flag: value for _, flag, value in _parameters(Path(path))} | values
    return (values.get(switch) or "true").lower() not in _YES


def _names_a_file(flag: str, value: str) -> bool:
    solver = flag.endswith("linear-solver") and value.lower().endswith(".json")
    return solver or bool(_READS_A_FILE.fullmatch(flag) and value)


def _lies_in(folder: Path, value: str) -> bool:
    """A plain word is no file's name, even if a file has it."""
    try:
        return bool(re.search(r"[./]", value)) and (folder / value).is_file()
    except (OSError, ValueError):
        return False


def _objection(flag: str, value: str) -> str:
    if flag == "--output-dir" and value not in (".", "./"):
        return "would send the results of all simulations to one folder, where they are not read"
    if flag == "--ecl-deck-file-name":
        return "would run another deck than the case's, which is simulator.deck"
    if flag == "--input-skip-mode" and value != "100":
        return "would have no effect, as the deck is read as Eclipse 100 reads it"
    if flag == "--enable-dry-run" and value.lower() in _YES:
        return "would leave no results to read"
    if flag == "--enable-ecl-output" and value.lower() not in _YES:
        return "would leave no results to read"
    return ""


def _check_parameters(path: Path) -> None:
    for line, flag, value in _parameters(path):
        if reason := _objection(flag, value):
            raise ArgumentError(f"{path}, line {line}: {flag[2:]} {reason}. Remove it.")
        if _names_a_file(flag, value) and not Path(value).is_absolute():
            raise ArgumentError(
                f"{path}, line {line}: Flow would look for {value} in its scratch folder. "
                f'Give its full path, or move it to the arguments as "{flag}={value}".'
            )


def _parameters(path: Path) -> Iterator[tuple[int, str, str]]:
    """Each setting's line, flag and value. A file spells `--output-dir` as `OutputDir` too."""
    for number, line in enumerate(path.read_text(errors="replace").splitlines(), 1):
        if setting := re.match(r'\s*([\w-]+)\s*=\s*(?:"([^"]*)"|(\S*))', line):
            words = re.sub(r"(?<=[a-z\d])(?=[A-Z])", "-", setting[1]).lower()
            yield number, f"--{words}", setting[2] or setting[3] or ""
