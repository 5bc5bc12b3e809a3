"""The daemon's metrics. docs/operations.md lists them."""

import math
import time
from collections.abc import Iterator

from prometheus_client import Histogram, disable_created_metrics
from prometheus_client.core import Metric

from eigenburst.engine import continuity
from eigenburst.engine.values import Reason
from eigenburst.transport import intake

from .metrics import PREFIX, counter, counters, gauge, gauges, journal_metrics, make_registry
from .watch import GAP_REASONS, Watch

_BUCKETS_S = (0.00025, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 1)


class DaemonMetrics:
    def __init__(self, watch: Watch) -> None:
        disable_created_metrics()
        self._watch = watch
        self.registry = make_registry(self._collect)
        self.processing = Histogram(
            PREFIX + "processing_seconds",
            "Time to search one block, journal and publish its triggers.",
            buckets=_BUCKETS_S,
            registry=self.registry,
        )

    def _collect(self) -> Iterator[Metric]:
        watch = self._watch
        condition, drops = watch.condition, intake.DROP_REASONS + continuity.DROP_REASONS
        variances = {str(index): value for index, value in enumerate(condition.variances)}
        yield counter("samples", "Samples received.", watch.samples)
        yield counter("triggers", "Triggers published.", watch.triggers)
        yield counter("glitches", "Triggers published with the flag glitch.", watch.glitches)
        yield counters("gaps", "Gaps in the usable data.", "reason", GAP_REASONS, watch.gaps)
        yield counters("dropped_messages", "Messages dropped.", "reason", drops, watch.dropped)
        yield counters(
            "data_seconds", "Data time, analysed or why not.", "reason", Reason, watch.seconds
        )
        yield counter("fits", "Sets of filters put in force.", watch.fits)
        yield counter(
            "reconnections", "Times the strain socket was made afresh.", watch.reconnections
        )
        yield gauge("ready", "1 while data are being searched.", watch.readiness()[0])
        yield gauge(
            "data_lag_seconds", "GPS time less the newest sample's, when it came.", watch.lag_s
        )
        yield gauge(
            "data_age_seconds", "Time since the last block came.", time.monotonic() - watch.heard_at
        )
        yield gauges(
            "output_variance",
            "Variance of a filter's output before normalising.",
            "filter",
            variances,
        )
        yield gauge(
            "kernel_mismatch", "1 while the filters do not fit the noise.", condition.misfit
        )
        yield gauge("threshold", "The threshold on the statistic.", condition.threshold)
        yield gauge(
            "statistic", "The highest statistic in the last 5 s of data.", watch.recent_peak()
        )
        yield gauge("requested_far_hertz", "The rate of false triggers asked for.", watch.far_hz)
        yield gauge(
            "range_kiloparsecs",
            "Distance at which half the catalogue is found.",
            watch.range_kpc() or math.nan,
        )
        yield gauge("config_ok", "0 if the last reload failed.", watch.reload_ok)
        yield from journal_metrics(watch.keeper)
