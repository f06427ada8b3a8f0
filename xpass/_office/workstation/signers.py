"""Which certificates may sign for the authority, and which of them are a person's."""

from contextlib import suppress

from cryptography.x509 import Certificate

from xpass._office.workstation import authority, keys, own_key
from xpass._office.workstation.station import Workstation
from xpass._report import Finding, TrustError, XPassError, finding
from xpass._store.transaction import Transaction
from xpass.security import Signer
from xpass.security._certificates import describe, fingerprint, holder_of


def own_fingerprints(station: Workstation) -> set[str]:
    """Return those of the certificate that this folder's settings name, if that is known."""
    with suppress(XPassError, OSError):
        return _own(station)[0]
    return set()


def _own(station: Workstation) -> tuple[set[str], list[Finding]]:
    """The certificate's file counts even where its key is on another machine."""
    if named := station.settings.key.certificate:
        found, faults = keys.read_signers(station.folder, [named])
        return {fingerprint(one.certificates[0]) for one in found}, faults
    if keys.signers_only(station.settings):
        return set(), []
    own = {fingerprint(one) for one in own_key.known_certificates(station)[:1]}
    return own, [] if own else [finding("key.own-unknown")]


def require_allowed(station: Workstation, certificate: Certificate, signer: Signer | None) -> None:
    """Refuse a key elsewhere whose certificate is neither the office's own nor listed.

    ``signer`` is the one that the office was opened with, if any. Raises ``TrustError``.
    """
    with station.ledger.read() as tx:
        require_not_withdrawn(tx, certificate)
        if fingerprint(certificate) in authority.admitted(tx):
            return
    if signer is not None and certificate in signer.certificates[:1]:
        return
    try:
        own, faults = _own(station)
    except XPassError as error:
        own, faults = set(), [*error.report]
    if fingerprint(certificate) not in own:
        faults += keys.read_signers(station.folder, station.settings.key.signers)[1]
        raise TrustError(finding("key.not-a-signer", certificate=describe(certificate)), *faults)


def require_not_withdrawn(tx: Transaction, certificate: Certificate) -> None:
    """Refuse a certificate that a folder has taken off its list, wherever its key is."""
    if row := authority.withdrawn(tx).get(fingerprint(certificate)):
        why = finding("rules.withdrawn", id=row.declaration, at=tx.local(row.at))
        raise TrustError(finding("key.not-a-signer", certificate=describe(certificate)), why)


def holder(station: Workstation, certificate: Certificate) -> str | None:
    """Return whose certificate this is, unless it is the office's own.

    Where the settings tell of no own one, that is any certificate which no folder lists.
    """
    if own := own_fingerprints(station):
        return None if fingerprint(certificate) in own else holder_of(certificate)
    with station.ledger.read() as tx:
        listed = fingerprint(certificate) in authority.admitted(tx)
    return holder_of(certificate) if listed or keys.signers_only(station.settings) else None
