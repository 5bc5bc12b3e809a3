"""Failures that are reported in one line, without a traceback."""


class InputError(ValueError):
    """Bad usage or input (exit 2). The message names the file or setting, cause and remedy."""


class RunError(RuntimeError):
    """A failure at run time (exit 1)."""


def missing_extra(extra: str, purpose: str) -> InputError:
    return InputError(
        f"{purpose} needs the `{extra}` extra; in the source folder, run: pip install '.[{extra}]'"
    )
