"""The current release of Flow, from the `opm-simulators` wheel, as a case's `program`.

The wheel has the simulator for three phases only, so a deck for it needs GAS.
"""

import sys


def current_flow(folder):
    """Write the program into a folder, and give its path."""
    program = folder / "current-flow"
    program.write_text(f'#!/bin/sh\nexec "{sys.executable}" "{__file__}" "$@"\n')
    program.chmod(0o755)
    return program


if __name__ == "__main__":
    from opm.simulators import BlackOilSimulator

    sys.exit(BlackOilSimulator(sys.argv[1]).run())
