"""Code written against a release's public names still runs.

A class that only the product makes, such as `SearchResult`, has null in the record in place of its
constructor's parameters.
"""

import dataclasses
import inspect

import pytest

import eigenburst
import eigenburst_kernels
from release.record import STORED, assert_none, losses, released


def describe_library():
    """Each public name, with the words for what it is or else its parameters."""
    described = {}
    for package in eigenburst, eigenburst_kernels:
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            described[path] = _parameters(value) if callable(value) else "attribute"
            if inspect.isclass(value):
                described |= _members(path, value)
    # These classes have no public name, so their constructors are not public.
    kernel = eigenburst.load_kernel(STORED / "kernel-1.h5")
    for name in "false_alarms", "catalogue":
        described |= _members(f"eigenburst_kernels.Kernel.{name}", type(getattr(kernel, name)))
    return described


def _members(path, kind):
    members = {
        name: _parameters(value, skip=1) if inspect.isfunction(value) else "attribute"
        for name, value in inspect.getmembers(kind)
    }
    if dataclasses.is_dataclass(kind):
        members |= {field.name: "field" for field in dataclasses.fields(kind)}
    return {f"{path}.{name}": what for name, what in members.items() if not name.startswith("_")}


def _parameters(function, skip=0):
    """As in a `def` with no annotations: ["rate", "seed=None", "*", "top_hz=None"]."""
    parameters = [*inspect.signature(function).parameters.values()][skip:]
    words, kinds = [], [parameter.kind for parameter in parameters]
    for index, parameter in enumerate(parameters):
        if parameter.kind == parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        words.append(str(parameter.replace(annotation=parameter.empty)))
        if parameter.kind == parameter.POSITIONAL_ONLY and parameter.kind not in kinds[index + 1 :]:
            words.append("/")
    return words


def _takes_the_same_calls(old, new):
    """New parameters must be optional, and must not move the old positional ones."""

    def name(word):
        return word.partition("=")[0]

    names = [*map(name, old)]
    positional = names[: names.index("*")] if "*" in names else names
    kept = [word for word in new if name(word) in names]
    added = [word for word in new if name(word) not in names]
    return (
        len(kept) == len(old)
        and all(was in (now, name(now)) for was, now in zip(old, kept, strict=True))
        and [*map(name, new[: len(positional)])] == positional
        and all("=" in word or word.startswith("*") for word in added)
    )


@pytest.mark.parametrize("old", released("library"))
def test_names_fields_and_properties(old):
    names = {name: what if isinstance(what, str) else None for name, what in old.items()}
    assert_none(losses(names, describe_library()))
    assert isinstance(eigenburst.__version__, str)


def test_parameters():
    new = describe_library()
    assert_none(
        f"{name}: took {old}, takes {new.get(name)}"
        for record in released("library")
        for name, old in record.items()
        if isinstance(old, list)
        and not (isinstance(new.get(name), list) and _takes_the_same_calls(old, new[name]))
    )
