"""The largest inputs that we accept. All lie well above real use."""

from reservoir_opt.errors import InputError

MAX_CELLS = 4_000_000  # of the 2-D grid
MAX_PROPERTY_VALUES = 500_000_000  # of a 3-D property, of which only the chosen layers are kept
MAX_AVERAGED_VALUES = 50_000_000  # in the layers to average, or in a GSLIB file
MAX_INCLUDES = 1_000  # of a GRDECL or SWOF file
MAX_ENSEMBLE_CELLS = 100_000_000  # cells × realizations
MAX_WELLS = 20_000
MAX_PERIODS = 1_000
MAX_TARGETS = 1_000_000  # wells × periods
MAX_REPORT_STEPS = 20_000
MAX_WELL_STEPS = 50_000_000  # wells × report steps
MAX_REALIZATIONS = 1_000
MAX_TABLE_ROWS = 100_000  # of prices, relative permeabilities or fault points
MAX_TABLE_COLUMNS = 1_000
MAX_HISTORY_ROWS = 1_000_000  # of a production table
MAX_HISTORY_CELLS = 20_000_000
MAX_WELL_MONTHS = 5_000_000  # its wells × intervals

MAX_TOML_BYTES = 1_000_000
MAX_TEXT_BYTES = 150_000_000
MAX_GRDECL_BYTES = 4_000_000_000
MAX_WORKBOOK_BYTES = 100_000_000  # unpacked


def check_size(where: object, count: float, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(
            f"{where}: {count:,.0f} {things} is past the limit of {limit:,}. "
            "Check it for a slip, or make it smaller."
        )
