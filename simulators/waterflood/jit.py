"""How kernels are compiled."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import caching, serialize
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])

ONE = np.uint64(1)  # keeps an index unsigned, which spares the test for negative ones

# Without numba's runtime a kernel cannot allocate, and passing arrays costs no reference counts.
# There is no fast math: with it, code just compiled and the same code from the cache round
# differently, and grouping and resuming need every bit to repeat.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_INTERNAL: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}  # less to compile


def kernel(function: F) -> F:
    """Compile a function that only other kernels call."""
    return cast(F, numba.njit(forceinline=False, **_INTERNAL)(function))  # or it is inherited


def inlined(function: F) -> F:
    """A kernel that is called too often for its many arrays to be passed each time."""
    return cast(F, numba.njit(forceinline=True, **_INTERNAL)(function))


def spliced(function: F) -> F:
    """Copied into its caller before typing.

    Only such a function can return a view. An entry point's body is one too: as a kernel, all that
    it calls would be optimized once more.
    """
    return cast(F, numba.njit(inline="always", **_INTERNAL)(function))


def emitted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Its body gives a signature, and writes the machine code that stands in for each call."""
    return cast(Callable[..., Any], intrinsic(function))


@emitted
def apart(_: Any) -> Any:
    """Promise that no array which this kernel writes is given to it twice.

    Its loops then run in vector lanes however many arrays they touch. It also stays a function of
    its own, which shortens compiling and lets a profiler name it.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("noinline")
        for argument in builder.function.args:
            if isinstance(argument.type, ir.PointerType):
                argument.add_attribute("noalias")
        return context.get_dummy_value()

    return numba.types.none(), generate


class _Sealed(caching.CompileResultCacheImpl):
    """Machine code with its checksum, since a changed byte could crash it or change its results."""

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        code = serialize.dumps(super().reduce(compiled))
        return code, hashlib.sha256(code).digest()

    def rebuild(self, context: Any, stored: tuple[bytes, bytes]) -> Any:
        code, seal = stored
        is_whole = hashlib.sha256(code).digest() == seal
        return super().rebuild(context, pickle.loads(code)) if is_whole else None


class _Cache(caching.FunctionCache):
    """If it is damaged, or cannot be written, that costs only the time to compile."""

    _impl_class = _Sealed

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):  # a damaged pickle can raise anything
            return super().load_overload(signature, context)
        with suppress(OSError):
            self.flush()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


class EntryPoint:
    """A kernel that Python calls, always with arguments of the same types.

    Its machine code is kept beside the package or, if that is read-only, in the user's cache.
    """

    def __init__(self, function: Callable[..., float]) -> None:
        # numba names the cache's files after the function, and watches only its own source file.
        function.__qualname__ += f"_{_source_digest()}"
        self._dispatcher = numba.njit(**_OPTIONS)(function)
        with suppress(RuntimeError):  # nowhere to write
            self._dispatcher._cache = _Cache(function)  # as `cache=True` does with numba's own
        self._compiled: Callable[..., float] | None = None

    def __call__(self, *arguments: Any) -> float:
        return self.compile(*arguments)(arguments)

    def compile(self, *arguments: Any) -> Callable[..., float]:
        # Working out the types of so many arrays on each call would take a third of the time.
        if self._compiled is None:
            self._compiled = self._dispatcher.compile((numba.typeof(arguments),))
        return self._compiled


def _source_digest() -> str:
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:12]
