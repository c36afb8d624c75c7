"""The words by which tables say whether a well can flow."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

from reservoir_opt.readers.headers import Column
from reservoir_opt.readers.rows import Row, has_no_value

Status = Literal["open", "shut", "planned", "unknown"]

STATUS = Column(
    "status",
    "well status, current status, operating status, operational status, well state, active, "
    "is active, open, open shut, on off, in use, enabled, wlb status",
    numeric=False,
)
# The first that fits counts, so that a "shut-in producer" is shut. Short words count only alone.
_FLOWING = (
    r"activ\w*|open(ed)?|prod(uc\w+)?|inj(ect\w*)?|flow(ing)?|pumping|lift(ed)?|operat\w+|"
    r"on ?(line|stream)|in (service|use)|running|existing|completed|live|enabled"
)
_BESIDE = r"oil|gas|water|well|on|in|re|and|currently|natural(ly)?|artificial|rod|pump|esp"
_PATTERNS: dict[Status, str] = {
    "shut": r"\b(shut|plug(?!(ged)? ?back)|aband|susp|inactive|deactiv|closed|stop|idle|"
    r"dry(?! gas)|junk|cancel|dead|killed|dormant|moth|decom|off ?(line|stream|prod)|down\b|out of|"
    r"watered|depleted|ceased|ended|halted|terminated|disabled|former|p (and )?a\b|t a\b|observ|"
    rf"monitor|(not|non|no longer|no|never) ?(on |in )?(?!operated)({_FLOWING})\b)"
    r"|^(pa|ta|si|s i|abd|aban|sus|off|no|n|false|0|0 0)$",
    "planned": r"\b(plan|propos|future|permit|drilling|undrilled|to be|not yet|not drilled|"
    r"pending|approved|prospect|candidate|location|a?waiting|uncompleted)|^(new|infill|duc|loc)$",
    # Any other word may turn the sense, as in "production deferred".
    "open": rf"^(({_FLOWING}|{_BESIDE})\b ?)+$|^(ok|yes|y|true|1|1 0|auto|act|op|wi|)$",
}


def status_in(row: Row, key: str = "status") -> Status:
    """An empty cell is open."""
    return _status_of(row.text(key)[:200])


def status_key(row: Row) -> str:
    """Without a status, a symbol such as Petrel's `(2) Dry` may say that a well does not flow."""
    worded = row.is_empty("status") and any(map(str.isalpha, row.text("symbol")))
    return "symbol" if worded and status_in(row, "symbol") in ("shut", "planned") else "status"


@lru_cache(256)
def _status_of(text: str) -> Status:
    if has_no_value(text):
        return "open"
    words = " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", text).casefold()))
    return next((s for s, pattern in _PATTERNS.items() if re.search(pattern, words)), "unknown")
