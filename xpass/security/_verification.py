"""From a signed reply to the message that its signature covers.

1. Parse within the limits, so that the rest takes bounded time and nothing is fetched.
2. Check the shape and the algorithms, so that xmlsec sees only one reference to the one message.
3. Verify with xmlsec, with the keys of the producer's certificates and never a key from the reply.
4. Check that certificate: dates, strength, key usage, chain and revocation. Only now are the
   reply's own certificates used, as untrusted intermediates.
5. Return the message in canonical form. That drops what no signature covers: comments, which
   could cut a value in two, and unused namespace declarations.

``examine`` looks at any XPass file, verified or not. Nothing that it returns may be booked.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal

from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from cryptography.x509 import Certificate
from lxml import etree

from xpass._parser import Element, parse_xml
from xpass._report import Finding, InputError, SignatureError, TrustError, finding
from xpass.security._algorithms import Algorithms, is_legacy
from xpass.security._certificates import check_may_sign, describe, holders, moment, spell_name
from xpass.security._envelope import (
    MAX_SIGNED_BYTES,
    Envelope,
    is_encrypted,
    is_signed,
    open_envelope,
)
from xpass.security._trust import Trust, store_of


def verify(
    data: bytes,
    trust: Trust,
    *,
    algorithms: Algorithms = Algorithms(),  # noqa: B008 - frozen
    now: datetime | None = None,
    file: str | None = None,
) -> bytes:
    """Return the message that the producer signed, as an XML document of its own.

    Certificates must be valid at ``now``, the time of receipt. ``file`` names the reply in
    findings. Raises ``InputError`` for unusable XML, ``SignatureError`` for an unsigned, altered
    or oddly built reply, and ``TrustError`` if the signer is not the producer in good standing.
    """
    legacy = is_legacy(algorithms)
    root = parse_xml(data, file=file, max_bytes=MAX_SIGNED_BYTES, verbatim=True)  # 1
    with _placed(file):
        envelope = open_envelope(root, legacy)  # 2
        _accepted_signer(envelope, store_of(trust).producer, trust, moment(now), legacy)  # 3 and 4
    return _covered_bytes(envelope)  # 5


def _accepted_signer(
    envelope: Envelope, allowed: Sequence[Certificate], trust: Trust, now: datetime, legacy: bool
) -> Certificate:
    """Return the allowed certificate that made the signature and is in good standing."""
    if not allowed:
        raise TrustError(finding("trust.no-producer"))
    faults: list[Finding] = []
    # A renewed certificate may have the key of the expired one, so a fault ends nothing.
    for candidate in sorted(allowed, key=lambda each: each not in envelope.certificates):
        if not _is_signed_by(envelope, candidate):
            continue
        try:
            check_may_sign(candidate, now, legacy)
            others = [each for each in envelope.certificates if each != candidate]
            store_of(trust).require_chain(candidate, others, now, legacy)
        except TrustError as error:
            faults += error.report
        else:
            return candidate
    if faults:
        raise TrustError(*faults)
    claimed = _claimed_signer(envelope)
    if claimed and claimed not in allowed and _is_signed_by(envelope, claimed):
        expected = [describe(each) for each in allowed]
        raise TrustError(
            finding("trust.foreign-signer", certificate=describe(claimed), producer=expected)
        )
    if claimed:
        raise SignatureError(finding("signature.altered", certificate=describe(claimed)))
    raise SignatureError(finding("signature.no-match", producer=[describe(c) for c in allowed]))


def _claimed_signer(envelope: Envelope) -> Certificate | None:
    """Return the certificate that the message itself presents as its signer's."""
    return next(iter(holders(envelope.certificates)), None)


def _is_signed_by(envelope: Envelope, certificate: Certificate) -> bool:
    """Say whether digest and signature hold under this certificate's key."""
    import xmlsec

    key = certificate.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
    context = xmlsec.SignatureContext()
    try:
        # With a key set, xmlsec does not read KeyInfo.
        context.key = xmlsec.Key.from_memory(key, xmlsec.constants.KeyDataFormatPem)
        context.verify(envelope.signature)
    except xmlsec.Error:
        return False
    return True


def _covered_bytes(envelope: Envelope) -> bytes:
    """Return the message with no more than each of the permitted canonicalisations covers."""
    return etree.tostring(envelope.message, method="c14n", exclusive=True, with_comments=False)


@contextmanager
def _placed(file: str | None) -> Iterator[None]:
    """Name the reply in each finding that is not about another file."""
    try:
        yield
    except (SignatureError, TrustError) as error:
        raise type(error)(*(f.at(file=f.file or file) for f in error.report)) from None


@dataclass(frozen=True)
class Examination:
    """What a file is. Unless ``verified``, ``content`` and ``signer`` are only its own claims."""

    form: Literal["plain", "signed", "encrypted"]
    content: bytes | None = field(repr=False)
    verified: bool
    signer: str | None
    findings: tuple[Finding, ...]


def examine(
    data: bytes,
    trust: Trust | None,
    *,
    now: datetime | None = None,
    algorithms: Algorithms = Algorithms(),  # noqa: B008 - frozen
    file: str | None = None,
) -> Examination:
    """Look into a file. A trust without a producer accepts any signer under its anchors.

    A failed check is an error finding; having nothing to check with is a warning.
    """
    root = parse_xml(data, file=file, verbatim=True)
    if is_encrypted(root):
        return Examination(
            "encrypted", None, False, None, (finding("signature.sealed", file=file),)
        )
    if not is_signed(root):
        return Examination("plain", data, False, None, (finding("signature.plain", file=file),))
    if len(data) > MAX_SIGNED_BYTES:
        raise InputError(finding("xml.too-large", file=file, limit=MAX_SIGNED_BYTES))
    result = _examine_signed(root, trust, moment(now), is_legacy(algorithms))
    return replace(result, findings=tuple(f.at(file=f.file or file) for f in result.findings))


def _examine_signed(root: Element, trust: Trust | None, now: datetime, legacy: bool) -> Examination:
    try:
        # A message with SHA-1 is shown under any profile; whether it counts is judged below.
        envelope = open_envelope(root, legacy=True)
    except SignatureError as error:
        return Examination("signed", None, False, None, error.report.findings)
    claimed = _claimed_signer(envelope)
    if trust is None:
        if claimed and not _is_signed_by(envelope, claimed):
            return _unverified(
                envelope, finding("signature.altered", certificate=describe(claimed))
            )
        return _unverified(envelope, finding("signature.not-checked"))
    try:
        open_envelope(root, legacy)
        allowed = store_of(trust).producer or ([claimed] if claimed else [])
        signer = _accepted_signer(envelope, allowed, trust, now, legacy)
    except (SignatureError, TrustError) as error:
        return _unverified(envelope, *error.report)
    notes = () if store_of(trust).producer else (finding("trust.any-signer"),)
    return Examination("signed", _covered_bytes(envelope), True, spell_name(signer.subject), notes)


def _unverified(envelope: Envelope, *findings: Finding) -> Examination:
    """The message is written plainly, since unverified XML may have no canonical form."""
    etree.strip_tags(envelope.message, etree.Comment)
    content = etree.tostring(envelope.message, encoding="utf-8", with_tail=False)
    claimed = _claimed_signer(envelope)
    name = spell_name(claimed.subject) if claimed else None
    return Examination("signed", content, False, name, findings)
