"""A low-latency search for core-collapse supernovae in gravitational-wave strain.

The public interface of this package is the `eigenburst` command, the formats in docs/, and the
names in `__all__`, of which `search` is the one to start with. Its modules may change. The
mathematics is in `eigenburst_kernels`.
"""

from importlib import import_module

__version__ = "0.2.0"

_MODULES = {
    "Coincidences": "coinciding",
    "Report": "reports",
    "SearchResult": "result",
    "coincide": "coinciding",
    "load_kernel": "files",
    "read_catalogue": "files",
    "save_kernel": "files",
    "search": "searching",
}
"""Where in `api/` each public name is. `__init__.pyi` tells editors and type checkers."""
__all__ = list(_MODULES)


def __getattr__(name: str) -> object:
    """Each name is imported when it is first used, so that the command starts at once."""
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".api.{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, *(name for name in globals() if name.startswith("__"))]
