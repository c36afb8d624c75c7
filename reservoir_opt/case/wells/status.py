"""The words by which tables say whether a well can flow."""

import re
import unicodedata
from typing import Literal

from reservoir_opt.readers.headers import Column, squeezed
from reservoir_opt.readers.rows import Row

Status = Literal["open", "shut", "planned", "unknown"]

STATUS = Column(
    "status",
    "well status, current status, operating status, operational status, well state, active, "
    "is active, open, open shut, on off, in use, enabled",
    numeric=False,
)
# The first that fits counts, so that a "shut-in producer" is shut. Short words count only alone.
_PATTERNS: dict[Status, str] = {
    "shut": r"\b(shut|plug|aband|susp|inactive|closed|stop|idle|dry|junk|cancel|dead|killed|"
    r"dormant|moth|decom|offline|off line|down\b|out of|watered|depleted|ceased|disabled|"
    r"(not|non) ?(active|prod|inj|flow|operati|in use)|p (and )?a\b|t a\b|observ|monitor)"
    r"|^(pa|ta|si|s i|abd|aban|sus|off|no|n|false|0|0 0)$",
    "planned": r"\b(plan|propos|future|permit|drilling|undrilled|to be|not yet|not drilled|"
    r"pending|approved|prospect|candidate|location|waiting|uncompleted)|^(new|infill|duc|loc)$",
    "open": r"\b(activ|open|produc|inject|flowing|pumping|gas lift|operat|online|on line|"
    r"on ?stream|in service|in use|running|existing|completed|live|enabled)"
    r"|^(on|ok|yes|y|true|1|1 0|auto|act|prod|inj|oil|op|wi|esp|)$",
}


def status_in(row: Row, key: str = "status") -> Status:
    """An empty cell is open."""
    if not squeezed(row.text(key)) or row.is_empty(key) or row.is_null(key):
        return "open"
    words = " ".join(
        re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", row.text(key)).casefold())
    )
    return next((s for s, pattern in _PATTERNS.items() if re.search(pattern, words)), "unknown")
