"""What-if studies: what a change to the wells, the plan or the prices is worth."""

from reservoir_opt.studies.whatif.ready import InfillMap, PriceTornado, WellWorth
from reservoir_opt.studies.whatif.result import Effect, ScenarioResult, WhatIf
from reservoir_opt.studies.whatif.study import whatif

__all__ = ["Effect", "InfillMap", "PriceTornado", "ScenarioResult", "WellWorth", "WhatIf", "whatif"]
