"""One authority's metrics for Prometheus. No label comes from a request."""

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest

from xpass._office.serving.vitals import Vitals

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
        now, own = CollectorRegistry(), self._authority

        def gauge(name: str, text: str, *labels: str) -> Gauge:
            return Gauge(f"xpass_{name}", text, ["authority", *labels], registry=now)

        queued = gauge("queued_messages", "Messages that the transport has not taken.")
        queued.labels(own).set(vitals.queued)
        writable = gauge("ledger_writable", "1 if the ledger takes bookings.")
        writable.labels(own).set(vitals.takes_bookings)
        cases = gauge("open_cases", "Cases that wait for a person.", "kind")
        for kind, count in vitals.cases.items():
            cases.labels(own, kind.value).set(count)
        ends = gauge("certificate_expiry_timestamp_seconds", "When a certificate expires.", "role")
        for role, end in vitals.expiries.items():
            ends.labels(own, role).set(end.timestamp())
        return generate_latest(now) + generate_latest(self._registry)
