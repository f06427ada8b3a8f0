"""Whom an office believes and to whom it encrypts: the certificates, and their chains."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise

from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509 import Certificate

from xpass._report import Finding, TrustError, finding
from xpass.security._certificates import (
    Source,
    check_dates,
    describe,
    encryption_key,
    holders,
    is_current,
    read_certificates,
    spell_name,
    with_issuers,
)
from xpass.security._revocation import RevocationList, check_not_revoked, read_lists

Chain = tuple[Certificate, ...]
"""A certificate first, its anchor last."""


class Trust:
    """The certificates that an office relies on, each given by its path or as bytes.

    ``anchors`` are the root CAs; the system's are never used. Only the ``producer`` certificates
    may sign replies; name the old and the new one during a change-over. ``intermediates`` complete
    the chains, as do CA certificates in a producer's file. ``crls`` are revocation lists.
    Orders are encrypted to ``recipient``, by default the usable ``producer`` certificate that
    expires last. The files are read once, here. One ``Trust`` can serve many threads.
    """

    def __init__(
        self,
        *,
        anchors: Source | Sequence[Source],
        producer: Source | Sequence[Source],
        intermediates: Source | Sequence[Source] = (),
        crls: Source | Sequence[Source] = (),
        recipient: Source | None = None,
    ) -> None:
        roots = _read_all(anchors)
        if not roots:
            raise TrustError(finding("trust.no-anchor"))
        between = _read_all(intermediates)
        signers = _read_holders(producer, between)
        recipients = signers if recipient is None else _read_holders(recipient, between)
        lists = [each for source in _listed(crls) for each in read_lists(source)]
        self._store = CertificateStore(roots, between, lists, signers, recipients)


def store_of(trust: Trust) -> "CertificateStore":
    """Return what a ``Trust`` has read. This is a function so that it is no public member."""
    return trust._store


@dataclass(frozen=True)
class CertificateStore:
    """The contents of a ``Trust``, and the checks that need them. Threads may share one."""

    anchors: Sequence[Certificate]
    intermediates: Sequence[Certificate]
    lists: Sequence[RevocationList]
    producer: Sequence[Certificate]
    recipients: Sequence[Certificate]
    # Signatures and constraints do not change with time, so a valid chain is kept. Dates and
    # revocation are checked on every call. A chain that needed a message's own certificates is
    # not kept, so that no verdict depends on an earlier message.
    _known: dict[tuple[Certificate, bool], Chain] = field(default_factory=dict, init=False)

    def choose_recipient(self, now: datetime, legacy: bool) -> tuple[Chain, rsa.RSAPublicKey]:
        """Return the chain and key to encrypt to, or refuse with the fault of each candidate."""
        faults: list[Finding] = []
        for candidate in sorted(self.recipients, key=lambda c: c.not_valid_after_utc, reverse=True):
            try:
                key = encryption_key(candidate, now, legacy)
                return self.require_chain(candidate, (), now, legacy), key
            except TrustError as error:
                faults += error.report
        raise TrustError(*faults or [finding("trust.no-producer")])

    def require_chain(
        self, certificate: Certificate, carried: Sequence[Certificate], now: datetime, legacy: bool
    ) -> Chain:
        """Return the valid chain of a certificate. ``carried`` are untrusted intermediates."""
        chain = self.find_chain(certificate, carried, now, legacy)
        if chain is None:
            top = with_issuers(certificate, [*carried, *self.intermediates])[-1]
            name, issuer = describe(certificate), spell_name(top.issuer)
            raise TrustError(finding("trust.unknown-issuer", certificate=name, issuer=issuer))
        return chain

    def find_chain(
        self, certificate: Certificate, carried: Sequence[Certificate], now: datetime, legacy: bool
    ) -> Chain | None:
        """Do as ``require_chain``, but return ``None`` if no chain leads to an anchor."""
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


def _listed(sources: Source | Sequence[Source]) -> Iterable[Source]:
    return [sources] if isinstance(sources, str | bytes | os.PathLike) else sources


def _read_all(sources: Source | Sequence[Source]) -> list[Certificate]:
    return [each for source in _listed(sources) for each in read_certificates(source)]


def _read_holders(
    sources: Source | Sequence[Source], intermediates: list[Certificate]
) -> list[Certificate]:
    """A file may hold a whole chain. Its CAs join the intermediates, and may not sign replies."""
    found: list[Certificate] = []
    for source in _listed(sources):
        bundle = read_certificates(source)
        own = holders(bundle)
        found += own
        intermediates += [each for each in bundle if each not in own]
    return list(dict.fromkeys(found))
