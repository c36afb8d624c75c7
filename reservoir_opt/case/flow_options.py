"""How a case wants Flow to be run, with paths that hold from any folder."""

from pathlib import Path

from reservoir_opt.case.case_files import CaseFiles
from reservoir_opt.case.schema import SimulatorSpec
from simulators.flow.arguments import ArgumentError, anchored
from simulators.flow.options import FlowOptions


def flow_options(files: CaseFiles, spec: SimulatorSpec) -> FlowOptions:
    """A bare program is for the PATH to find. Relative paths start from the case file."""
    folder = files.path.resolve().parent
    program = spec.program if Path(spec.program).name == spec.program else folder / spec.program
    try:
        return anchored(
            FlowOptions(str(program), spec.arguments, spec.time_limit),
            folder,
            lambda name: files.locate(name, "a file in simulator.arguments").resolve(),
        )
    except ArgumentError as error:
        raise files.error(f"simulator.arguments: {error}") from None
