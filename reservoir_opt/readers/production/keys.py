"""The keys of `[history]` that say how to read a production table."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from reservoir_opt.errors import InputError
from reservoir_opt.readers.toml_file import Section
from reservoir_opt.readers.toml_values import Text

Values = Literal["volumes", "rates", "rates on stream", "cumulatives"]


class Question(InputError):
    """The table can be read in several ways, and `key` chooses. The likeliest answer is first."""

    def __init__(self, message: str, key: str = "", answers: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.key, self.answers = key, answers


class HistoryColumns(Section):
    """The header of each column, where its words do not tell."""

    well: Text | None = None
    date: Text | None = None
    end: Text | None = None
    year: Text | None = None
    month: Text | None = None
    day: Text | None = None
    oil: Text | None = None
    water: Text | None = None
    injection: Text | None = None
    liquid: Text | None = None
    water_cut: Text | None = None
    on_stream: Text | None = None
    bhp: Text | None = None
    reservoir_pressure: Text | None = None


class HistoryKeys(Section):
    columns: HistoryColumns = Field(default_factory=HistoryColumns)
    values: Values | None = None
    unit: Text | None = None
    pressure_unit: Text | None = None
    dates: Literal["start", "end"] | None = None
    repeats: Literal["add", "last"] | None = None
