"""Help and usage errors, which some pairs of typer and click get wrong."""

import pytest
import typer

from reservoir_opt.cli.app import app


@pytest.mark.parametrize("command", typer.main.get_command(app).commands)
def test_each_command_gives_its_help_and_misses_its_argument(cli, command):
    status, out, _ = cli(command, "--help")
    assert status == 0 and f"reservoir-opt {command} [OPTIONS]" in out

    status, _, err = cli(command)
    assert status == 2 and "Missing argument" in err
