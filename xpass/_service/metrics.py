"""The metrics for Prometheus. No label comes from a request."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, Metric, generate_latest

from xpass._office.serving.vitals import Vitals

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_BUCKETS = (0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10, 60)


@dataclass(frozen=True)
class Measured:
    """How one office is. It has no ``vitals`` if its ledger has not answered for long."""

    troubles: Sequence[str]
    writable: bool
    vitals: Vitals | None


class _OfSome:
    def __init__(self, registry: CollectorRegistry, authorities: Mapping[str, object]) -> None:
        self._registry, self._authorities = registry, authorities

    def collect(self) -> Iterator[Metric]:
        for family in self._registry.collect():
            own = (one for one in family.samples if one.labels["authority"] in self._authorities)
            family.samples = [one for one in own if not one.name.endswith("_created")]
            yield family


class Metrics:
    """What this process has answered."""

    def __init__(self) -> None:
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

    def count(self, authority: str, operation: str, status: int, seconds: float) -> None:
        """Note one answer."""
        self._seconds.labels(authority, operation).observe(seconds)
        self._answers.labels(authority, operation, status).inc()

    def text(self, offices: Mapping[str, Measured]) -> bytes:
        """Write how these offices are, and this process's counts for them."""
        now = CollectorRegistry()

        def gauge(name: str, text: str, *labels: str) -> Gauge:
            return Gauge(f"xpass_{name}", text, ["authority", *labels], registry=now)

        healthy = gauge("healthy", "1 if nothing is wrong with settings, ledger and transport.")
        troubles = gauge("trouble", "1 for each thing that is wrong.", "code")
        queued = gauge("queued_messages", "Messages that the transport has not taken.")
        writable = gauge("ledger_writable", "1 if the ledger takes bookings.")
        cases = gauge("open_cases", "Cases that wait for a person.", "kind")
        ends = gauge("certificate_expiry_timestamp_seconds", "When a certificate expires.", "role")
        for own, measured in offices.items():
            vitals = measured.vitals
            healthy.labels(own).set(not measured.troubles)
            writable.labels(own).set(measured.writable)
            for code in measured.troubles:
                troubles.labels(own, code).set(1)
            if vitals:
                queued.labels(own).set(vitals.queued)
                for kind, count in vitals.cases.items():
                    cases.labels(own, kind.value).set(count)
                for role, end in vitals.expiries.items():
                    ends.labels(own, role).set(end.timestamp())
        return generate_latest(now) + generate_latest(_OfSome(self._registry, offices))
