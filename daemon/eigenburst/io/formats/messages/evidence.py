"""A trigger's `evidence` as a map of plain values, which is the same in msgpack and in JSON."""

import base64
import sys
from typing import Any

from eigenburst.values.evidence import MATCH, MAX_MATCHES, Evidence

_LOGS = ("log_bounce", "log_glitch", "log_power")
_MOST_LOG = 1000


def evidence_map(evidence: Evidence) -> dict[str, Any]:
    plain = {key: getattr(evidence, key) for key in (*_LOGS, "scale", "gain", "catalogue")}
    return plain | {"matches": base64.b64encode(evidence.matches).decode()}


def read_evidence(fields: Any) -> Evidence:
    """Raises KeyError, TypeError or ValueError for anything that could not be ranked."""
    logs, scale, catalogue = [fields[key] for key in _LOGS], fields["scale"], fields["catalogue"]
    gain, matches = fields["gain"], base64.b64decode(fields["matches"], validate=True)
    count, spare = divmod(len(matches), MATCH.itemsize)
    if spare or not 1 <= count <= MAX_MATCHES or not isinstance(catalogue, str):
        raise ValueError(fields)
    if not (
        all(abs(value) < _MOST_LOG for value in logs)
        and 0 < scale <= 1
        and 0 < gain <= sys.float_info.max
    ):
        raise ValueError(fields)
    return Evidence(logs[0], logs[1], logs[2], scale, gain, catalogue, matches)
