"""Everything that is wrong with an office's certificates, or soon will be."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta

from cryptography.x509 import Certificate

from xpass._report import Finding, Severity, TrustError, XPassError, finding
from xpass.security._algorithms import Algorithms, choose_signature, is_legacy
from xpass.security._certificates import check_may_sign, describe, moment, spell_name
from xpass.security._sealing import check_own
from xpass.security._trust import CertificateStore, Chain, Trust, store_of

EXPIRY_NOTICE = timedelta(days=30)
# Lists are often reissued weekly, so a longer notice would never end.
LIST_NOTICE = timedelta(days=2)


def check_certificates(
    own_certificates: Sequence[Certificate],
    trust: Trust,
    algorithms: Algorithms,
    now: datetime | None = None,
) -> list[Finding]:
    """Return an error for what stops sealing or verifying, and a warning for what deserves a look.

    Without ``own_certificates``, as when a key is locked, only the producer's side is checked.
    """
    now, legacy, store = moment(now), is_legacy(algorithms), store_of(trust)
    findings: list[Finding] = []
    chains: list[Chain] = []
    if own_certificates:
        try:
            check_own(own_certificates, now, legacy)
            own, *carried = own_certificates
            choose_signature(own, algorithms)
            chain = store.find_chain(own, carried, now, legacy)
            chains.append(chain or (own,))
            if chain is None:
                findings.append(finding("trust.own-chain-unknown", certificate=describe(own)))
        except XPassError as error:
            findings += error.report
    findings += _producer_faults(store, now, legacy, chains)
    try:
        chains.append(store.choose_recipient(now, legacy)[0])
    except TrustError as error:
        findings += error.report
    findings += _expiring((link for chain in chains for link in chain), now)
    findings += _list_warnings(store, own_certificates, now)
    if legacy:
        findings.append(finding("signature.legacy-profile"))
    return [found for index, found in enumerate(findings) if found not in findings[:index]]


def _producer_faults(
    store: CertificateStore, now: datetime, legacy: bool, good: list[Chain]
) -> list[Finding]:
    """During a change-over one good certificate is enough; the others' faults are warnings."""
    faults: list[Finding] = []
    usable: list[Chain] = []
    for certificate in store.producer:
        try:
            check_may_sign(certificate, now, legacy)
            usable.append(store.require_chain(certificate, (), now, legacy))
        except TrustError as error:
            faults += error.report
    good += usable
    if usable:
        return [fault.replace(severity=Severity.WARNING) for fault in faults]
    return faults or [finding("trust.no-producer")]


def _expiring(certificates: Iterable[Certificate], now: datetime) -> Iterator[Finding]:
    for certificate in certificates:
        end = certificate.not_valid_after_utc
        if end - now <= EXPIRY_NOTICE:
            yield finding("trust.expires-soon", certificate=describe(certificate), at=end)


def _list_warnings(
    store: CertificateStore, own: Sequence[Certificate], now: datetime
) -> Iterator[Finding]:
    known = [*store.anchors, *store.intermediates, *own[1:]]
    for each in store.lists:
        issuer, due = spell_name(each.crl.issuer), each.crl.next_update_utc
        if not any(each.is_from(authority) for authority in known):
            yield finding("trust.crl-unused", file=each.file, issuer=issuer)
        elif due is not None and now <= due <= now + LIST_NOTICE:
            yield finding("trust.crl-due-soon", file=each.file, issuer=issuer, at=due)
