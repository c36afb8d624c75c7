"""`python -m reservoir_opt` is the `reservoir-opt` command."""

from reservoir_opt.cli.app import main

main()
