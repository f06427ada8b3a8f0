"""The header of an outgoing message (table 1), and the times and authority code in it."""

import re
from datetime import datetime, timedelta

from xpass._report import Finding, finding
from xpass._rules.replacements import COMMENT_LIMIT
from xpass._rules.text import check_free_text
from xpass.records import Header
from xpass.records._identifiers import is_authority

_MUNICIPALITY = re.compile("[0-9]{8}")
_STATES = range(1, 17)
_BRANCH_LENGTH = 2
_FURTHEST_ZONE = timedelta(hours=14)


def check_header(header: Header, authority: str) -> list[Finding]:
    """Check a header, and the authority code of the block that it belongs to."""
    findings = check_time_zone(header.created_at, "erstellungszeitpunkt")
    if not is_authority(authority):
        findings.append(finding("header.authority", field="behoerdenkennung"))
    elif header.sender != authority:
        findings.append(finding("header.sender", field="absender", authority=authority))
    if not header.recipient.strip() or header.recipient == authority:
        findings.append(finding("header.recipient", field="empfaenger"))
    for field, text, limit in (
        ("empfaenger", header.recipient, None),
        ("anwenderkennung", header.user, None),
        ("anwendung", header.software, COMMENT_LIMIT),
        ("version", header.software_version, COMMENT_LIMIT),
        ("kommentar", header.comment, COMMENT_LIMIT),
    ):
        findings += check_free_text(text, field, limit)
    return findings + _check_branch(header.municipality, header.branch)


def _check_branch(municipality: str | None, branch: str | None) -> list[Finding]:
    findings = []
    if municipality is None:
        if branch is not None:
            findings.append(finding("header.branch-alone", field="aussenstelle"))
    elif not _MUNICIPALITY.fullmatch(municipality):
        padded = "0" + municipality
        suggestion = padded if _MUNICIPALITY.fullmatch(padded) else None
        findings.append(finding("header.municipality", field="kgs", suggestion=suggestion))
    elif int(municipality[:2]) not in _STATES:
        findings.append(finding("header.unknown-state", field="kgs"))
    if branch is not None and (len(branch) != _BRANCH_LENGTH or not branch.isalnum()):
        findings.append(finding("header.branch", field="aussenstelle"))
    return findings


def check_time_zone(time: datetime, field: str) -> list[Finding]:
    """Check that XML Schema can spell a time's zone: in whole minutes, at most 14 hours off."""
    offset = time.utcoffset()
    if offset and (abs(offset) > _FURTHEST_ZONE or offset % timedelta(minutes=1)):
        return [finding("date.time-zone", field=field)]
    return []
