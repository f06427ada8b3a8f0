"""Serial numbers, order numbers and branches (tables 1, 5 and 6)."""

import re

from xpass._report import Finding, finding
from xpass._rules.review import Review
from xpass._rules.text.charset import name_places
from xpass.records import check_digit
from xpass.records._identifiers import ALPHABET

_SERIAL_LENGTH = 10
_ORDER_NUMBER_LENGTH = 8
_BRANCH_LENGTH = 2
_SIGNS = frozenset(ALPHABET)
_SPREADSHEET_NUMBER = re.compile(r"[0-9](?:[.,][0-9]+)?[Ee]\+[0-9]+")
_SLIPS = str.maketrans("OI", "01", " -\t\xa0")
_LONGEST_READ = 40


def check_own_serial(review: Review) -> None:
    """Check the application's serial, unless the office is going to draw one."""
    application, context = review.application, review.context
    if application.serial:
        review.extend(check_serial(application.serial, context.authority, "seriennummer"))
        return
    review.send("seriennummer", None)
    if not context.draws_serials:
        review.add("number.no-serial", "seriennummer")
    elif (
        context.needs_reference
        and not (application.reference or "").strip()
        and review.knows("referenz")
    ):
        review.add("number.no-serial-or-reference", "seriennummer")


def check_serial(serial: str, authority: str | None, field: str) -> list[Finding]:
    """Check a serial's form and check digit, and that it is this authority's if one is given."""
    return _check_number(serial, _SERIAL_LENGTH, authority, field)


def check_order_number(number: str, authority: str) -> list[Finding]:
    """Check a ``bestellnummer``: authority code, three digits, check digit."""
    findings = _check_number(number, _ORDER_NUMBER_LENGTH, authority, "bestellnummer")
    if not findings and not number[4:].isdigit():
        return [finding("number.running-number", field="bestellnummer")]
    return findings


def _is_sound(number: str, length: int) -> bool:
    return (
        len(number) == length
        and _SIGNS.issuperset(number)
        and number[-1] == check_digit(number[:-1])
    )


def _check_number(number: str, length: int, authority: str | None, field: str) -> list[Finding]:
    if not _is_sound(number, length):
        return [_fault(number, length, field)]
    if authority is not None and not number.startswith(authority):
        return [finding("number.other-authority", field=field, number=number, authority=authority)]
    return []


def _fault(number: str, length: int, field: str) -> Finding:
    """Name the likeliest cause, not just the first test that fails."""
    if len(number) <= _LONGEST_READ and not _SIGNS.issuperset(number):
        if _SPREADSHEET_NUMBER.fullmatch(number):
            return finding("number.spreadsheet-format", field=field, number=number)
        mended = number.upper().translate(_SLIPS)
        places = [(at, sign) for at, sign in enumerate(number, 1) if sign not in _SIGNS]
        suggestion = mended if _is_sound(mended, length) else None
        signs = name_places(places)
        return finding("number.character", field=field, signs=signs, suggestion=suggestion)
    if len(number) == length:
        # Any sign may be mistyped. Another check digit would make it some other number.
        digit = check_digit(number[:-1])
        return finding("number.check-digit", field=field, number=number, digit=digit)
    padded = number.zfill(length)
    if number.isdigit() and len(number) > length - 4 and _is_sound(padded, length):
        return finding("number.leading-zero", field=field, number=number, suggestion=padded)
    return finding("number.length", field=field, length=len(number), needed=length)


def check_branch(branch: str | None, *, has_municipality: bool) -> list[Finding]:
    """Check the number of an Außenstelle, which names one only together with the ``kgs``."""
    if branch is None:
        return []
    faults = {
        "header.branch-alone": not has_municipality,
        "header.branch": len(branch) != _BRANCH_LENGTH or not branch.isalnum(),
    }
    return [finding(code, field="aussenstelle") for code, applies in faults.items() if applies]
