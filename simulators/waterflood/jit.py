"""How kernels are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Without numba's runtime a kernel cannot allocate, and passing arrays costs no reference counts.
# NaN and infinity keep their meaning, so that a failure cannot pass for a number.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "_nrt": False,
}


def kernel(function: F) -> F:
    return cast(F, numba.njit(**_OPTIONS)(function))


def cached_kernel(function: F) -> F:
    """Keep the machine code beside the package or, if that is read-only, in the user's cache."""
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # nowhere to write
        return kernel(function)


def source_digest() -> int:
    """Changes with any kernel, whereas numba watches only the cached function's own file."""
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return int(hashlib.sha256(sources).hexdigest()[:12], 16)
