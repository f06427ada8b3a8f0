"""Whether a certificate leads to one of the office's anchors, unrevoked and in date."""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

from cryptography.x509 import Certificate

from xpass._report import TrustError, finding
from xpass.security._certificates import describe, spell_name, with_issuers
from xpass.security._fitness import check_dates, is_current
from xpass.security._revocation import RevocationList, check_not_revoked

Chain = tuple[Certificate, ...]
"""A certificate first, its anchor last."""


class Chains:
    """The CAs that an office knows, with their revocation lists. Safe to share between threads."""

    def __init__(
        self,
        anchors: Sequence[Certificate],
        intermediates: Sequence[Certificate],
        lists: Sequence[RevocationList],
    ) -> None:
        self.anchors = anchors
        self.intermediates = intermediates
        self.lists = lists
        # Signatures and constraints do not change with time. Dates and revocation do, and are
        # checked on every call. A chain that needed a message's own certificates is not kept,
        # so that no verdict depends on an earlier message.
        self._known: dict[tuple[Certificate, bool], Chain] = {}

    def require(
        self, certificate: Certificate, carried: Sequence[Certificate], now: datetime, legacy: bool
    ) -> Chain:
        """Return the valid chain of a certificate. ``carried`` are untrusted intermediates."""
        chain = self.find(certificate, carried, now, legacy)
        if chain is None:
            top = with_issuers(certificate, [*carried, *self.intermediates])[-1]
            name, issuer = describe(certificate), spell_name(top.issuer)
            raise TrustError(finding("trust.unknown-issuer", certificate=name, issuer=issuer))
        return chain

    def find(
        self, certificate: Certificate, carried: Sequence[Certificate], now: datetime, legacy: bool
    ) -> Chain | None:
        """Do as ``require``, but return ``None`` if no chain leads to an anchor."""
        chain = self._known.get((certificate, legacy))
        if chain is None or not all(is_current(link, now) for link in chain):
            chain = self._build(certificate, carried, now, legacy)
        if chain is None:
            return None
        for link in chain:
            check_dates(link, now)
        for link, issuer in pairwise(chain):
            check_not_revoked(link, issuer, self.lists, now)
        return chain

    def _build(
        self, certificate: Certificate, carried: Sequence[Certificate], now: datetime, legacy: bool
    ) -> Chain | None:
        from xpass.security._paths import find_chain

        chain = find_chain(certificate, self.anchors, [*self.intermediates, *carried], now, legacy)
        if chain is not None and all(link in self.intermediates for link in chain[1:-1]):
            self._known[certificate, legacy] = chain
        return chain
