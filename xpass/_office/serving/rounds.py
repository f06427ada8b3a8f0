"""What a server does for an office unasked. With nothing to do, a round reads no ledger."""

import math
from collections.abc import Callable, Hashable
from time import monotonic

from xpass._office.exchange import dispatch, receiving
from xpass._office.workstation import declarations, keys, secret_files
from xpass._office.workstation.station import Workstation
from xpass._results.replies import Receipt

_TIDY_SECONDS = 300
_DECLARE_SECONDS = 60
_VERIFY_AGAIN_SECONDS = 3600  # a certificate may have become valid
_MOST_ROUNDS_SKIPPED = 5
_TRANSPORT_FAULTS = ("transport.fetch-failed", "transport.unreadable", "transport.not-built")


class Rounds:
    """Offers what is queued, books the replies, and lets ``tidy`` delete what is kept too long."""

    def __init__(self, station: Workstation, tidy: Callable[[], None]) -> None:
        self._station, self._tidy = station, tidy
        self._pulse: Hashable = object()
        self._tidied_at = self._declared_at = self._verified_at = -math.inf
        self._failures = self._skip = 0
        self._trust: object = None
        self._staying: dict[bytes, Receipt] = {}
        self._failed: set[str] = set()

    def run(self) -> set[str]:
        """Do one round, and return the codes of what is wrong with the transport or a secret."""
        pulse, before = self._station.ledger.pulse(), self._pulse
        self._pulse = object()  # a round that fails is done again in full
        tidying = monotonic() - self._tidied_at >= _TIDY_SECONDS
        changed = pulse != before
        try:
            if changed or self._failures:
                self._offer()
            receipts = self._receive(changed)
        finally:
            if monotonic() - self._declared_at >= _DECLARE_SECONDS:
                declarations.declare(self._station)  # a signer's file may have been deleted
                self._declared_at = monotonic()
            if tidying:
                self._tidy()
                self._tidied_at = monotonic()
        self._pulse = pulse
        codes = {found.code for receipt in receipts for found in receipt.report}
        secrets = secret_files.faults(self._station.folder, self._station.settings)
        troubles = codes.intersection(_TRANSPORT_FAULTS) | {found.code for found in secrets}
        return troubles | ({"office.still-queued"} if self._failures else set())

    def _offer(self) -> None:
        """Each offer reads every queued message, so a transport that fails is asked less often."""
        if self._skip:
            self._skip -= 1
            return
        self._failures = self._failures + 1 if dispatch.flush(self._station) else 0
        self._skip = min(max(self._failures - 1, 0), _MOST_ROUNDS_SKIPPED)

    def _receive(self, changed: bool) -> list[Receipt]:
        """A reply that was refused is verified again only when that could end otherwise."""
        station = self._station
        trust = keys.load_trust(station.folder, station.settings)
        if trust is not self._trust or monotonic() - self._verified_at >= _VERIFY_AGAIN_SECONDS:
            self._trust, self._verified_at, changed = trust, monotonic(), True
            self._staying, self._failed = {}, set()
        receipts = receiving.collect(station, trust, self._staying)
        return [*receipts, *(receiving.try_again(station, trust, self._failed) if changed else ())]
