"""Whom an office believes, and to whom it encrypts."""

import os
from collections.abc import Iterable, Sequence
from datetime import datetime

from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509 import Certificate

from xpass._report import Finding, TrustError, finding
from xpass.security._certificates import Source, holders, read_certificates
from xpass.security._chains import Chains
from xpass.security._fitness import encryption_key
from xpass.security._revocation import read_lists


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
        self._producer = _read_holders(producer, between)
        self._recipients = (
            self._producer if recipient is None else _read_holders(recipient, between)
        )
        lists = [each for source in _listed(crls) for each in read_lists(source)]
        self._chains = Chains(roots, between, lists)


def choose_recipient(
    trust: Trust, now: datetime, legacy: bool
) -> tuple[Certificate, rsa.RSAPublicKey]:
    """Return whom to encrypt to, or refuse with the fault of each candidate."""
    faults: list[Finding] = []
    for candidate in sorted(trust._recipients, key=lambda c: c.not_valid_after_utc, reverse=True):
        try:
            key = encryption_key(candidate, now, legacy)
            trust._chains.require(candidate, (), now, legacy)
        except TrustError as error:
            faults += error.report
        else:
            return candidate, key
    raise TrustError(*faults or [finding("trust.no-producer")])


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
