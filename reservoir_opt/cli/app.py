"""The `reservoir-opt` command: its subcommands, and how failures become exit statuses."""

import gc
import importlib
import io
import sys
from typing import Annotated

import typer

from reservoir_opt.errors import InputError, name_clash

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_COMMANDS = "init example check match simulate group optimize resume whatif report compare export"
for _name in _COMMANDS.split():
    app.command(_name)(importlib.import_module(f"reservoir_opt.cli.{_name}").command)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("reservoir-opt"))
        raise typer.Exit


Version = Annotated[
    bool,
    typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
]


@app.callback()
def _options(version: Version = False) -> None:
    """Find the well controls that maximize a waterflood's net present value."""


def main() -> None:
    # Importing numba and scipy makes many lasting objects, which the collector would rescan.
    gc.set_threshold(100_000)
    # A Windows code page lacks most of the letters that a well's name may hold.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app()
    except Exception as error:
        if "--debug" in sys.argv:
            raise
        print(f"Error: {_describe(error)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        gc.freeze()  # or collecting them at exit takes a third of a short command's time


def _describe(error: Exception) -> str:
    if clash := name_clash():
        return clash
    from simulators.model import SimulationError

    if isinstance(error, InputError | SimulationError | OSError):
        return str(error)
    return f"{type(error).__name__}: {error}. Add --debug to see where this arose."
