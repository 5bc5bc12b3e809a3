"""What the releases left behind, and how today's interface is held against it.

`interface/` describes the first release (d754dce), and `stored/` has files that it wrote or
shipped, with single samples of later formats. Each has a folder for every later release. Never
edit or remake any of these: when a test here fails, mend the product. A later release may add to
the interface, so each comparison asks only that nothing is lost.

These tests import as few internal modules as they can, so that they outlast a change to the
packages' insides.
"""

import json
import re
import shlex
from pathlib import Path

STORED, _INTERFACE = Path(__file__).with_name("stored"), Path(__file__).with_name("interface")
SECOND = STORED / "0.2.0"


def released(part):
    """The record of each release that had this part, the oldest first."""
    paths = [*_INTERFACE.glob(f"{part}.json"), *sorted(_INTERFACE.glob(f"*/{part}.json"))]
    assert paths, f"no record of {part}"
    return [json.loads(path.read_text()) for path in paths]


def released_arguments(path, replacements):
    line = re.search(r'^ARGUMENTS="(.*)"', path.read_text(), re.MULTILINE)[1]
    words = shlex.split(line)
    assert replacements.keys() <= set(words)
    return [replacements.get(word, word) for word in words]


def assert_kept(part, described):
    assert_none(line for old in released(part) for line in losses(old, described, part))


def losses(old, new, where=""):
    """A line for each thing of `old` that `new` lacks or has changed.

    Maps and lists may grow, and a None in `old` asks only for its key.
    """
    if isinstance(old, dict):
        for key, value in old.items():
            if key in new:
                yield from losses(value, new[key], f"{where} {key}".strip())
            else:
                yield f"{where}: {key} is gone"
    elif isinstance(old, list):
        yield from (f"{where}: {item} is gone" for item in old if item not in new)
    elif old is not None and old != new:
        yield f"{where}: was {old}, is {new}"


def assert_none(problems):
    text = "\n".join(problems)
    assert not text, f"a released interface is broken:\n{text}"


def shape(message):
    """The type of each value, by paths such as `triggers[].snr`; None for a null."""
    types = {}

    def visit(path, value):
        types.setdefault(path, set()).update([] if value is None else [type(value).__name__])
        if isinstance(value, dict):
            for key, item in value.items():
                visit(f"{path}.{key}", item)
        elif isinstance(value, list):
            for item in value:
                visit(f"{path}[]", item)

    for key, value in message.items():
        visit(key, value)
    return {path: " or ".join(sorted(names)) or None for path, names in types.items()}
