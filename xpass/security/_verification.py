"""From a signed reply to the message that its signature covers.

1. Parse within the limits, so that the rest takes bounded time and nothing is fetched.
2. Check the shape and the algorithms, so that xmlsec sees only one reference to the one message.
3. Verify with xmlsec, with the keys of the producer's certificates and never a key from the reply.
4. Check that certificate: dates, strength, key usage, chain and revocation. Only now are the
   reply's own certificates used, as untrusted intermediates.
5. Return the message in canonical form. That drops what no signature covers: comments, which
   could cut a value in two, and unused namespace declarations.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime

from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from cryptography.x509 import Certificate
from lxml import etree

from xpass._parser import parse_xml
from xpass._report import Finding, SignatureError, TrustError, finding
from xpass.security._algorithms import Algorithms, is_legacy
from xpass.security._certificates import check_may_sign, describe, holders, moment
from xpass.security._envelope import MAX_SIGNED_BYTES, Envelope, open_envelope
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
        accepted_signer(envelope, store_of(trust).producer, trust, moment(now), legacy)  # 3 and 4
    return covered_bytes(envelope)  # 5


def accepted_signer(
    envelope: Envelope, allowed: Sequence[Certificate], trust: Trust, now: datetime, legacy: bool
) -> Certificate:
    """Return the allowed certificate that made the signature and is in good standing."""
    if not allowed:
        raise TrustError(finding("trust.no-producer"))
    faults: list[Finding] = []
    # A renewed certificate may have the key of the expired one, so a fault ends nothing.
    for candidate in sorted(allowed, key=lambda each: each not in envelope.certificates):
        if not is_signed_by(envelope, candidate):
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
    claimed = claimed_signer(envelope)
    if claimed and claimed not in allowed and is_signed_by(envelope, claimed):
        expected = [describe(each) for each in allowed]
        raise TrustError(
            finding("trust.foreign-signer", certificate=describe(claimed), producer=expected)
        )
    if claimed:
        raise SignatureError(finding("signature.altered", certificate=describe(claimed)))
    raise SignatureError(finding("signature.no-match", producer=[describe(c) for c in allowed]))


def claimed_signer(envelope: Envelope) -> Certificate | None:
    """Return the certificate that the message itself presents as its signer's."""
    return next(iter(holders(envelope.certificates)), None)


def is_signed_by(envelope: Envelope, certificate: Certificate) -> bool:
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


def covered_bytes(envelope: Envelope) -> bytes:
    """Return the message with no more than each of the permitted canonicalisations covers."""
    return etree.tostring(envelope.message, method="c14n", exclusive=True, with_comments=False)


@contextmanager
def _placed(file: str | None) -> Iterator[None]:
    """Name the reply in each finding that is not about another file."""
    try:
        yield
    except (SignatureError, TrustError) as error:
        raise type(error)(*(f.at(file=f.file or file) for f in error.report)) from None
