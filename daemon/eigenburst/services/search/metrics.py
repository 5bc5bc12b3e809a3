"""The daemon's own metrics. docs/operations.md lists them."""

import math
from collections.abc import Iterator

from prometheus_client import Histogram, disable_created_metrics
from prometheus_client.core import Metric

from eigenburst.io.transport import intake
from eigenburst.services.skeleton.metrics import PREFIX, counter, counters, gauge, gauges
from eigenburst.values import continuity
from eigenburst.values.segments import Reason

from .monitor import GAP_REASONS, Monitor

_BUCKETS_S = (0.00025, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 1)


def processing_histogram() -> Histogram:
    disable_created_metrics()
    return Histogram(
        PREFIX + "processing_seconds",
        "Time to search one block, journal and publish its triggers.",
        buckets=_BUCKETS_S,
        registry=None,
    )


def search_metrics(monitor: Monitor) -> Iterator[Metric]:
    counts, quickest = monitor.counts, monitor.quickest
    condition, drops = quickest.condition, intake.DROP_REASONS + continuity.DROP_REASONS
    variances = {str(index): value for index, value in enumerate(condition.level.variances)}
    yield counter("samples", "Samples received.", counts.samples)
    yield counter("triggers", "Triggers published.", counts.triggers.copy().total())
    yield counter("glitches", "Triggers published with the flag glitch.", counts.glitches)
    yield counters("gaps", "Gaps in the usable data.", "reason", GAP_REASONS, counts.gaps)
    yield counters("dropped_messages", "Messages dropped.", "reason", drops, counts.dropped)
    yield counters(
        "data_seconds", "Data time, analysed or why not.", "reason", Reason, counts.seconds
    )
    yield counter("fits", "Sets of filters put in force.", counts.kernel_changes)
    yield counter("reconnections", "Times the strain socket was made afresh.", counts.reconnections)
    yield gauge("ready", "1 while data are being searched.", monitor.state()[0] == "searching")
    yield gauge(
        "data_lag_seconds",
        "GPS time less the newest sample's, when it came.",
        monitor.arrivals.lag_s,
    )
    yield gauge("data_age_seconds", "Time since the last block came.", monitor.arrivals.age_s)
    yield gauges(
        "output_variance",
        "Variance of a filter's output before normalising.",
        "filter",
        variances,
    )
    yield gauge(
        "kernel_mismatch", "1 while the filters do not fit the noise.", condition.level.mismatch
    )
    yield gauge(
        "sensitivity_ok", "0 while a bounce at the stated range could be missed.", monitor.sensitive
    )
    band = dict(zip(("low", "high"), quickest.band_hz or (math.nan, math.nan), strict=True))
    yield gauges("band_hertz", "The band that is searched.", "edge", band)
    yield gauge("threshold", "The threshold on the statistic.", condition.threshold)
    yield gauge(
        "statistic",
        "The highest statistic in the last 5 s of data.",
        monitor.statistics[quickest.name].highest(),
    )
    yield gauge("requested_far_hertz", "The rate of false triggers asked for.", monitor.far_hz)
    yield gauge(
        "range_kiloparsecs",
        "Distance at which the catalogue's median waveform reaches the threshold.",
        quickest.range_kpc() or math.nan,
    )
    yield from _by_search(monitor)


def _by_search(monitor: Monitor) -> Iterator[Metric]:
    """A search that is off has no series."""
    searches, triggers = monitor.searches, monitor.counts.triggers
    ranges = {name: search.range_kpc() or math.nan for name, search in searches.items()}
    thresholds = {name: search.condition.threshold for name, search in searches.items()}
    yield counters("search_triggers", "Each search's triggers.", "search", searches, triggers)
    yield gauges("search_range_kiloparsecs", "Each search's range.", "search", ranges)
    yield gauges("search_threshold", "Each search's threshold.", "search", thresholds)
