"""A look at any XPass file, verified or not. Nothing that it returns may be booked."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from lxml import etree

from xpass._parser import parse_xml
from xpass._report import Finding, SignatureError, TrustError, finding
from xpass.security._algorithms import Algorithms, is_legacy
from xpass.security._certificates import describe, spell_name
from xpass.security._envelope import Envelope, is_encrypted, is_signed, open_envelope
from xpass.security._fitness import moment
from xpass.security._trust import Trust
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
    root = parse_xml(data, file=file)
    if is_encrypted(root):
        return Examination(
            "encrypted", None, False, None, (finding("signature.sealed", file=file),)
        )
    if not is_signed(root):
        return Examination("plain", data, False, None, (finding("signature.plain", file=file),))
    try:
        # A message with SHA-1 can be shown under any profile; whether it counts is judged below.
        envelope = open_envelope(root, legacy=True)
    except SignatureError as error:
        return Examination(
            "signed", None, False, None, tuple(f.at(file=file) for f in error.report)
        )
    signer = claimed_signer(envelope)
    try:
        if trust is None:
            findings = [_without_trust(envelope)]
        else:
            legacy = is_legacy(algorithms)
            open_envelope(root, legacy)
            allowed = trust._producer or ([signer] if signer else [])
            signer = accepted_signer(envelope, allowed, trust, moment(now), legacy)
            notes = () if trust._producer else (finding("trust.any-signer", file=file),)
            return Examination(
                "signed", covered_bytes(envelope), True, spell_name(signer.subject), notes
            )
    except (SignatureError, TrustError) as error:
        findings = list(error.report)
    name = spell_name(signer.subject) if signer else None
    placed = tuple(found.at(file=found.file or file) for found in findings)
    return Examination("signed", _unverified_content(envelope), False, name, placed)


def _without_trust(envelope: Envelope) -> Finding:
    signer = claimed_signer(envelope)
    if signer and not is_signed_by(envelope, signer):
        return finding("signature.altered", certificate=describe(signer))
    return finding("signature.not-checked")


def _unverified_content(envelope: Envelope) -> bytes:
    """Canonicalisation can fail on a stranger's XML, or inflate it; plain writing does neither."""
    etree.strip_tags(envelope.message, etree.Comment)
    return etree.tostring(envelope.message, encoding="utf-8", with_tail=False)
