"""The software that a run's results depend on."""

import importlib.metadata
import platform

_PACKAGES = ("reservoir-opt", "numpy", "scipy", "numba", "shapely", "cma", "h5py")


def package_versions() -> dict[str, str]:
    found = {name: importlib.metadata.version(name) for name in _PACKAGES}
    return found | {"python": platform.python_version()}


def merged(earlier: dict[str, str], now: dict[str, str]) -> dict[str, str]:
    """A run that was resumed after an upgrade lists both versions."""
    return earlier | {
        name: ", ".join(dict.fromkeys([*earlier.get(name, version).split(", "), version]))
        for name, version in now.items()
    }
