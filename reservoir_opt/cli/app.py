"""The `reservoir-opt` command: its subcommands, and how failures become exit statuses."""

import importlib
import importlib.util
import sys

import typer

from reservoir_opt.errors import InputError

COMMANDS = "example check simulate group optimize resume whatif report compare export"

app = typer.Typer(
    help="Find the well controls that maximize a waterflood's net present value.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _name in COMMANDS.split():
    if importlib.util.find_spec(f"reservoir_opt.cli.{_name}"):
        app.command(_name)(importlib.import_module(f"reservoir_opt.cli.{_name}").command)


def main() -> None:
    try:
        app()
    except Exception as error:
        if "--debug" in sys.argv:
            raise
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
