"""Find the well controls that maximize a waterflood's net present value.

The names below are the whole public API, and docs/python-api.md describes them. Each is imported
on first use, so that the command line starts quickly.
"""

import importlib
import re
from typing import TYPE_CHECKING

from reservoir_opt import errors as _errors

if TYPE_CHECKING:
    from reservoir_opt.blackbox.functions import Minimum as Minimum
    from reservoir_opt.blackbox.functions import decompose as decompose
    from reservoir_opt.blackbox.functions import minimize as minimize
    from reservoir_opt.case.case import Case as Case
    from reservoir_opt.case.examples import write_example as write_example
    from reservoir_opt.case.load import load_case as load_case
    from reservoir_opt.case.plans import read_plan as read_plan
    from reservoir_opt.errors import InputError as InputError
    from reservoir_opt.evaluation.evaluator import Progress as Progress
    from reservoir_opt.grouping.accuracy import grouping_accuracy as grouping_accuracy
    from reservoir_opt.matching.result import Match as Match
    from reservoir_opt.matching.study import match as match
    from reservoir_opt.results.forecast import Forecast as Forecast
    from reservoir_opt.runs.load import load_run as load_run
    from reservoir_opt.runs.run import Run as Run
    from reservoir_opt.studies.check import check as check
    from reservoir_opt.studies.compare import compare_runs as compare_runs
    from reservoir_opt.studies.export import export_run as export_run
    from reservoir_opt.studies.export import write_report as write_report
    from reservoir_opt.studies.gradient import gradient as gradient
    from reservoir_opt.studies.group import group as group
    from reservoir_opt.studies.optimize import Interrupted as Interrupted
    from reservoir_opt.studies.optimize import optimize as optimize
    from reservoir_opt.studies.optimize import resume as resume
    from reservoir_opt.studies.simulate import simulate as simulate
    from reservoir_opt.what_if import Effect as Effect
    from reservoir_opt.what_if import InfillMap as InfillMap
    from reservoir_opt.what_if import PriceTornado as PriceTornado
    from reservoir_opt.what_if import WellWorth as WellWorth
    from reservoir_opt.what_if import WhatIf as WhatIf
    from reservoir_opt.what_if import whatif as whatif
    from simulators.model import SimulationError as SimulationError
else:
    # Read from the imports above, so that each name is listed once.
    _source = __spec__.loader.get_source(__name__)
    _HOMES = {name: home for home, name in re.findall(r"from (\S+) import (\w+) as \2\b", _source)}
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        try:
            return getattr(importlib.import_module(_HOMES[name]), name)
        except Exception as error:
            if clash := _errors.name_clash():
                raise ImportError(clash) from error
            raise

    def __dir__() -> list[str]:
        return __all__
