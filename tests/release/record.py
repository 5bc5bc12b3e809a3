"""What the first release (d754dce) left behind, and how today's interface is held against it.

`interface/` describes that release, and `stored/` has files that it wrote or shipped. Never edit
or remake either: when a test here fails, mend the product. A later release may add to the
interface, so each comparison asks only that nothing is lost.

These tests import no internal module, so that they outlast any change to the packages' insides.
"""

import json
from pathlib import Path

STORED = Path(__file__).with_name("stored")


def released(part):
    return json.loads((Path(__file__).with_name("interface") / f"{part}.json").read_text())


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
    assert not text, f"the first release's interface is broken:\n{text}"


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
