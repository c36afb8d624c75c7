"""The built-in two-phase simulator."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simulators.waterflood.simulator import Waterflood

__all__ = ["Waterflood"]


def __getattr__(name: str) -> Any:
    # numba takes half a second to import, and finding compartments does not need it.
    if name == "Waterflood":
        from simulators.waterflood.simulator import Waterflood

        return Waterflood
    raise AttributeError(name)
