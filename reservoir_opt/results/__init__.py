"""Run folders: what a run leaves on disk, and how it is read back."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from reservoir_opt.results.load import load_run

__all__ = ["load_run"]


def __getattr__(name: str) -> Any:
    """Import h5py only when a run is read."""
    if name != "load_run":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from reservoir_opt.results.load import load_run

    return load_run
