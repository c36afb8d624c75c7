"""Seeded fields of the paper's kind, for tests and benchmarks."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from reservoir_opt.case.case import Case
from reservoir_opt.case.load import load_case
from reservoir_opt.case.synthetic import write_pattern_case


def pattern_case(**options: Any) -> Case:
    """The case that `write_pattern_case` would write with these options, with no files."""
    with tempfile.TemporaryDirectory() as folder:
        return replace(
            load_case(write_pattern_case(Path(folder), **options)), path=None, sources={}
        )
