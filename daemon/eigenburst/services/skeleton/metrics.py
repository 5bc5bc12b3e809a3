"""Prometheus metrics that are read from a service's own counts at the moment of a scrape."""

from collections.abc import Callable, Iterable, Iterator, Mapping

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from eigenburst import __version__
from eigenburst.io.store.writer import JournalWriter

PREFIX = "eigenburst_"


def counter(name: str, text: str, value: float) -> Metric:
    return CounterMetricFamily(PREFIX + name, text, value)


def gauge(name: str, text: str, value: float) -> Metric:
    return GaugeMetricFamily(PREFIX + name, text, float(value))


def counters(
    name: str, text: str, label: str, keys: Iterable[str], values: Mapping[str, float]
) -> Metric:
    """One series for each of `keys`, which never come from the wire; absent values are 0."""
    family = CounterMetricFamily(PREFIX + name, text, labels=[label])
    for key in keys:
        family.add_metric([key], values.get(key, 0))
    return family


def gauges(name: str, text: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(PREFIX + name, text, labels=[label])
    for key, value in values.items():
        family.add_metric([key], float(value))
    return family


def journal_metrics(journal: JournalWriter) -> Iterator[Metric]:
    yield gauge(
        "journal_ok",
        "1 while the journal is written and no damaged one awaits rescue.",
        journal.healthy,
    )
    yield counter("journal_errors", "Failed uses of the journal.", journal.errors)
    yield gauge(
        "journal_backlog",
        "Published triggers that wait in memory for the journal.",
        journal.backlog,
    )


def make_registry(collect: Callable[[], Iterable[Metric]]) -> CollectorRegistry:
    class Source(Collector):
        def collect(self) -> Iterator[Metric]:
            yield gauges("build_info", "The release that is running.", "version", {__version__: 1})
            yield from collect()

    registry = CollectorRegistry()
    registry.register(Source())
    ProcessCollector(registry=registry)
    return registry
