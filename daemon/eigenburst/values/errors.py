"""Failures that are reported in one line, without a traceback."""

import shlex
import sys

EXTRAS = {
    "plot": ("matplotlib>=3.8.4",),
    "gwf": ("gwframe>=0.8",),
    "ligolw": ("igwn-ligolw>=2.0",),
    "dask": ("dask[distributed]>=2025.1",),
    "sky": ("astropy>=6.1", "astropy-healpix>=1.0.3"),
    "gcn": ("gcn-kafka>=0.3.3",),
}
"""What each extra holds, as pyproject.toml declares it."""


class InputError(ValueError):
    """Bad usage or input (exit 2). The message names the file or setting, cause and remedy."""


class RunError(RuntimeError):
    """A failure at run time (exit 1)."""


def missing_extra(extra: str, purpose: str) -> InputError:
    """Names the extra's own packages, since a registry's `eigenburst` may be someone else's."""
    command = shlex.join([sys.executable, "-m", "pip", "install", *EXTRAS[extra]])
    return InputError(f"{purpose} needs the `{extra}` extra; to add it, run: {command}")
