"""A service's routes and metrics, in the form that `interface/` keeps them."""

from contextlib import closing
from http.client import HTTPConnection

from prometheus_client.parser import text_string_to_metric_families

from support.processes import PATIENCE_S, get


def reply_to(port, method, path):
    with closing(HTTPConnection("127.0.0.1", port, timeout=PATIENCE_S)) as connection:
        connection.request(method, path)
        reply = connection.getresponse()
        reply.read()
        return f"{reply.status} {reply.headers.get_content_type()}"


def metrics_of(port):
    metrics = {}
    for family in text_string_to_metric_families(get(port, "/metrics")[1]):
        for sample in family.samples:
            entry = metrics.setdefault(sample.name, {"type": family.type})
            if sample.labels:
                entry["labels"] = sorted({*entry.get("labels", ()), *sample.labels})
            if "reason" in sample.labels:
                entry.setdefault("reasons", []).append(sample.labels["reason"])
    return metrics
