"""What-if studies: what a change to the wells, the plan or the prices is worth."""

from reservoir_opt.what_if.result import Effect, ScenarioResult, WhatIf
from reservoir_opt.what_if.standard_studies import InfillMap, PriceTornado, WellWorth
from reservoir_opt.what_if.study import whatif

__all__ = ["Effect", "InfillMap", "PriceTornado", "ScenarioResult", "WellWorth", "WhatIf", "whatif"]
