"""Loops in C, each of which does in one pass what takes NumPy several.

Every one has a plain twin in Python, which says what it does and is the tests' reference. The
twins run where the package was installed without a compiler.
"""

from collections.abc import Callable
from typing import Any, TypeVar

try:
    from . import _compiled  # type: ignore[attr-defined]
except ImportError:
    _compiled = None

COMPILED = _compiled is not None
PLAIN: dict[str, Callable[..., Any]] = {}
"""The twins, by name."""
if _compiled:
    _compiled.twins = PLAIN

F = TypeVar("F", bound=Callable[..., Any])


def compiled(plain: F) -> F:
    """Put the C function of this name in the place of its twin, if the loops were built.

    It takes its arguments by position. It hands the call on to the twin unless its arrays are of
    the very types that it lists, and are aligned and contiguous along their last axis.
    """
    PLAIN[plain.__name__] = plain
    return getattr(_compiled, plain.__name__, plain)
