"""A look at any XPass file, verified or not. Nothing that it returns may be booked."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Literal

from lxml import etree

from xpass._parser import Element, parse_xml
from xpass._report import Finding, InputError, SignatureError, TrustError, finding
from xpass.security._algorithms import Algorithms, is_legacy
from xpass.security._certificates import describe, moment, spell_name
from xpass.security._envelope import (
    MAX_SIGNED_BYTES,
    Envelope,
    is_encrypted,
    is_signed,
    open_envelope,
)
from xpass.security._trust import Trust, store_of
from xpass.security._verification import (
    accepted_signer,
    claimed_signer,
    covered_bytes,
    is_signed_by,
)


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
    claimed = claimed_signer(envelope)
    if trust is None:
        if claimed and not is_signed_by(envelope, claimed):
            return _unverified(
                envelope, finding("signature.altered", certificate=describe(claimed))
            )
        return _unverified(envelope, finding("signature.not-checked"))
    try:
        open_envelope(root, legacy)
        allowed = store_of(trust).producer or ([claimed] if claimed else [])
        signer = accepted_signer(envelope, allowed, trust, now, legacy)
    except (SignatureError, TrustError) as error:
        return _unverified(envelope, *error.report)
    notes = () if store_of(trust).producer else (finding("trust.any-signer"),)
    return Examination("signed", covered_bytes(envelope), True, spell_name(signer.subject), notes)


def _unverified(envelope: Envelope, *findings: Finding) -> Examination:
    """The message is written plainly, since a stranger's XML may have no canonical form."""
    etree.strip_tags(envelope.message, etree.Comment)
    content = etree.tostring(envelope.message, encoding="utf-8", with_tail=False)
    claimed = claimed_signer(envelope)
    name = spell_name(claimed.subject) if claimed else None
    return Examination("signed", content, False, name, findings)
