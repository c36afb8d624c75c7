"""The user's arguments for Flow, which runs in a scratch folder and must leave its files there."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from simulators.flow.options import FlowOptions
from simulators.model import SimulationError

# Flags that name a file which Flow reads. `--enable-opm-rst-file` is a switch.
_READS_A_FILE = re.compile(r"--(?!enable-|save-)[\w-]+-(file|file-?name|bitstream)")
_PARAMETER_FILE = "--parameter-file"
_YES = ("true", "yes", "on", "1", "always")


class ArgumentError(ValueError):
    """The message names the argument and the remedy."""


def anchored(options: FlowOptions, folder: Path, locate: Callable[[str], Path]) -> FlowOptions:
    """With full paths for the files that the arguments name from `folder`, and with Flow's files.

    `locate` gives the full path of a file that must exist.
    """
    arguments, files = [], {}
    for argument in options.arguments:
        flag, equals, value = argument.partition("=")
        if not argument.startswith("-"):  # for a wrapper
            flag, equals, value = "", "", argument
        if reason := _objection(flag, value):
            raise ArgumentError(f"{argument} {reason}. Remove it.")
        if _READS_A_FILE.fullmatch(flag) and not value:
            raise ArgumentError(f'{flag} has no file. Write both as one: "{flag}=FILE".')
        if _names_a_file(flag, value) or _lies_in(folder, value):
            value = str(locate(value))
        if _names_a_file(flag, value):
            files[value] = Path(value).read_bytes()
        if flag == _PARAMETER_FILE:
            files |= {name: locate(name).read_bytes() for name in _files_of(value, files[value])}
        arguments.append(flag + equals + value)
    return replace(options, arguments=tuple(arguments), files=files)


def command_arguments(defaults: Sequence[str], options: FlowOptions, folder: Path) -> list[str]:
    """Ours, less those that the user sets, and then the user's, with their files in `folder`."""
    if lost := lost_file(options):
        raise SimulationError(
            f"Flow cannot find {lost}, of simulator.arguments. Keep it where every worker can "
            "read it, at that full path."
        )
    copies = {path: f"ARGUMENT{k}{Path(path).suffix}" for k, path in enumerate(options.files, 1)}
    for path, content in options.files.items():
        for other in sorted(copies, key=len, reverse=True):
            content = content.replace(other.encode(), copies[other].encode())
        (folder / copies[path]).write_bytes(content)
    given = _settings(options)
    parts = (argument.partition("=") for argument in options.arguments)
    theirs = (flag + equals + copies.get(value, value) for flag, equals, value in parts)
    return [*(default for default in defaults if default.split("=")[0] not in given), *theirs]


def lost_file(options: FlowOptions) -> str | None:
    """One that the arguments name, and that is neither held in `options` nor on this machine."""
    for flag, _, value in (argument.partition("=") for argument in options.arguments):
        unheld = _names_a_file(flag, value) and value not in options.files
        if unheld and not (Path(value).is_absolute() and Path(value).is_file()):
            return value
    return None


def switched_off(switch: str, options: FlowOptions) -> bool:
    return (_settings(options).get(switch) or "true").lower() not in _YES


def _settings(options: FlowOptions) -> dict[str, str]:
    """Each flag's value, from the arguments or else from a parameter file among them."""
    values = dict(argument.partition("=")[::2] for argument in options.arguments)
    if path := values.get(_PARAMETER_FILE):
        content = options.files[path] if path in options.files else Path(path).read_bytes()
        values = {flag: value for _, flag, value in _parameters(content)} | values
    return values


def _names_a_file(flag: str, value: str) -> bool:
    is_json = flag.endswith(("-solver", "-params")) and value.lower().endswith(".json")
    return is_json or bool(_READS_A_FILE.fullmatch(flag) and value)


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


def _files_of(path: str, content: bytes) -> Iterator[str]:
    """Those that a parameter file names. Raises for a setting that cannot work."""
    for line, flag, value in _parameters(content):
        if reason := _objection(flag, value):
            raise ArgumentError(f"{path}, line {line}: {flag[2:]} {reason}. Remove it.")
        if _names_a_file(flag, value) and not Path(value).is_absolute():
            raise ArgumentError(
                f"{path}, line {line}: Flow would look for {value} in its scratch folder. "
                f'Give its full path, or move it to the arguments as "{flag}={value}".'
            )
        if _names_a_file(flag, value):
            yield value


def _parameters(content: bytes) -> Iterator[tuple[int, str, str]]:
    """Each setting's line, flag and value. A file spells `--output-dir` as `OutputDir` too."""
    for number, line in enumerate(content.decode(errors="replace").splitlines(), 1):
        if setting := re.match(r'\s*([\w-]+)\s*=\s*(?:"([^"]*)"|(\S*))', line):
            words = re.sub(r"(?<=[a-z\d])(?=[A-Z])", "-", setting[1]).lower()
            yield number, f"--{words}", setting[2] or setting[3] or ""
