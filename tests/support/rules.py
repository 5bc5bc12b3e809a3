"""Whether the metrics that the example's alert rules watch are really served."""

import re
from pathlib import Path

from .processes import get

RULES = Path(__file__).parents[2] / "deploy" / "prometheus" / "alerts.yml"
_OWNERS = {"alerts": "alerts", "strain": "alerts", "bridge": "bridge", "coincide": "coincide"}
"""By a metric's first word. All the rest are those of `run`."""


def watched_but_not_served(command, port):
    found = re.findall(r"(eigenburst_([a-z]+)\w*)", RULES.read_text())
    own = {name for name, word in found if _OWNERS.get(word, "run") == command}
    assert own
    return own - {*re.findall(r"^\w+", get(port, "/metrics")[1], re.MULTILINE)}
