"""Everything that is wrong with an office's certificates, or soon will be."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from cryptography.x509 import Certificate

from xpass._report import Finding, Phrase, Report, Severity, TrustError, XPassError, finding
from xpass.security._algorithms import Algorithms, choose_signature, is_legacy
from xpass.security._certificates import check_may_sign, describe, moment, spell_name
from xpass.security._sealing import check_own
from xpass.security._trust import CertificateStore, Chain, Trust, store_of

EXPIRY_NOTICE = timedelta(days=30)
# Lists are often reissued weekly, so a longer notice would never end.
LIST_NOTICE = timedelta(days=2)

_STALE = "trust.crl-stale"


class Listed(NamedTuple):
    """A certificate that may sign elsewhere, followed by the intermediates from its file."""

    file: str
    certificates: Sequence[Certificate]


def check_certificates(
    own_certificates: Sequence[Certificate],
    trust: Trust,
    algorithms: Algorithms,
    now: datetime | None = None,
    *,
    listed: Sequence[Listed] = (),
    needs_listed: bool = False,
) -> list[Finding]:
    """Return an error for what stops sealing or verifying, and a warning for what deserves a look.

    ``own_certificates`` may be empty, as when a key is locked. ``needs_listed`` says that the
    office has no key, so that it is a fault if none of these certificates can sign.
    """
    now, legacy, store = moment(now), is_legacy(algorithms), store_of(trust)
    signers = (
        [_signer_findings(own_certificates, store, algorithms, now)] if own_certificates else []
    )
    findings = [found for said in signers for found in said]
    for one in listed:
        if one.certificates[0] not in own_certificates[:1]:
            signers.append(_signer_findings(one.certificates, store, algorithms, now))
            # One list that has run out is one fault, however many signers it stops.
            stale = {found.file for found in findings if found.code == _STALE}
            new = (f for f in signers[-1] if f.code != _STALE or f.file not in stale)
            findings += (_of_listed(found, one) for found in new)
    if needs_listed and not any(Report(tuple(said)).ok for said in signers):
        findings.append(finding("key.no-usable-signer"))
    chains: list[Chain] = []
    findings += _producer_faults(store, now, legacy, chains)
    try:
        chains.append(store.choose_recipient(now, legacy)[0])
    except TrustError as error:
        findings += error.report
    findings += _expiring((link for chain in chains for link in chain), now)
    carried = [*own_certificates[1:], *(ca for one in listed for ca in one.certificates[1:])]
    findings += _list_warnings(store, carried, now)
    if legacy:
        findings.append(finding("signature.legacy-profile"))
    return [found for index, found in enumerate(findings) if found not in findings[:index]]


def _signer_findings(
    certificates: Sequence[Certificate],
    store: CertificateStore,
    algorithms: Algorithms,
    now: datetime,
) -> list[Finding]:
    """Check one who signs for the office, as sealing would."""
    legacy = is_legacy(algorithms)
    try:
        check_own(certificates, now, legacy)
        own, *carried = certificates
        choose_signature(own, algorithms)
        chain = store.find_chain(own, carried, now, legacy)
    except XPassError as error:
        return [*error.report]
    unknown = [] if chain else [finding("trust.own-chain-unknown", certificate=describe(own))]
    return [*unknown, *_expiring(chain or (own,), now)]


def _of_listed(found: Finding, signer: Listed) -> Finding:
    """Say whose certificate it is and where it lies, unless the fault is a CA's or its list's."""
    named = describe(signer.certificates[0])
    if found.code == _STALE or found.values.get("certificate") != named:
        return found
    values = found.values | {"certificate": Phrase("trust.listed", named=named)}
    return found.replace(file=signer.file, values=values)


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
    store: CertificateStore, carried: Sequence[Certificate], now: datetime
) -> Iterator[Finding]:
    known = [*store.anchors, *store.intermediates, *carried]
    for each in store.lists:
        issuer, due = spell_name(each.crl.issuer), each.crl.next_update_utc
        if not any(each.is_from(authority) for authority in known):
            yield finding("trust.crl-unused", file=each.file, issuer=issuer)
        elif due is not None and now <= due <= now + LIST_NOTICE:
            yield finding("trust.crl-due-soon", file=each.file, issuer=issuer, at=due)
