"""One authority's metrics for Prometheus. No label comes from a request."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric

from xpass._office.serving.repeats import Vitals

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_BUCKETS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)


class Metrics:
    """What this process has answered for one authority."""

    def __init__(self, authority: str) -> None:
        self._authority = authority
        self._registry = CollectorRegistry()
        self._seconds = Histogram(
            "xpass_request_duration_seconds",
            "How long this process took to answer.",
            ["authority", "operation"],
            buckets=_BUCKETS,
            registry=self._registry,
        )
        self._answers = Counter(
            "xpass_requests",
            "The requests that this process has answered.",
            ["authority", "operation", "status"],
            registry=self._registry,
        )

    def count(self, operation: str, status: int, seconds: float) -> None:
        """Note one answer."""
        self._seconds.labels(self._authority, operation).observe(seconds)
        self._answers.labels(self._authority, operation, status).inc()

    def text(self, vitals: Vitals) -> bytes:
        """Write the office's vitals and this process's counts."""
        return generate_latest(_Gauges(self._authority, vitals)) + generate_latest(self._registry)


class _Gauges:
    def __init__(self, authority: str, vitals: Vitals) -> None:
        self._authority, self._vitals = authority, vitals

    def collect(self) -> Iterator[Metric]:
        vitals = self._vitals
        yield self._gauge(
            "queued_messages", "Messages that the transport has not taken.", {"": vitals.queued}
        )
        yield self._gauge(
            "ledger_writable", "1 if the ledger takes bookings.", {"": vitals.takes_bookings}
        )
        counts: dict[str, float] = {kind.value: count for kind, count in vitals.cases.items()}
        yield self._gauge("open_cases", "Cases that wait for a person.", counts, "kind")
        ends = {role: end.timestamp() for role, end in vitals.expiries.items()}
        yield self._gauge(
            "certificate_expiry_timestamp_seconds", "When a certificate expires.", ends, "role"
        )

    def _gauge(self, name: str, text: str, values: dict[str, float], *label: str) -> Metric:
        gauge = GaugeMetricFamily(f"xpass_{name}", text, labels=["authority", *label])
        for which, value in values.items():
            gauge.add_metric([self._authority, which][: 1 + len(label)], value)
        return gauge
