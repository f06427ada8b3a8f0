"""The check of one application by every rule in turn, and against the others of its job."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from xpass._report import Finding, finding
from xpass._results.tray import PrintedField
from xpass._rules.dates import Ages, check_dates, regular_expiry
from xpass._rules.images import check_images
from xpass._rules.layout import lay_out
from xpass._rules.meaning import check_meaning
from xpass._rules.numbers import check_branch, check_own_serial
from xpass._rules.person import check_person, read_printed_texts
from xpass._rules.products import check_countries, check_product
from xpass._rules.quality import check_quality
from xpass._rules.replacements import check_replacement
from xpass._rules.review import Context, Review
from xpass._rules.text import check_free_text
from xpass.records import Application

_SYSTEM_TEXT_LIMIT = 100
_REFERENCE_LIMIT = 100

_OTHER_SERIAL = {"seriennummer": "reklamiert", "reklamiert": "seriennummer"}


@dataclass(frozen=True)
class Prepared:
    """An application as it is sent, its fields as they are printed, and what was found."""

    application: Application
    printed: Mapping[str, PrintedField] = field(repr=False)
    findings: tuple[Finding, ...]


def check_application(
    application: Application, context: Context, *, unreadable: frozenset[str] = frozenset()
) -> Prepared:
    """Apply every rule that concerns one application.

    The result's application has clean text, split lines and each image's format; checking it
    again changes nothing. ``unreadable`` names columns that hold a placeholder, on which no
    finding is given or made to depend.
    """
    return check_applications([(application, unreadable)], context)[0]


def check_applications(
    given: Iterable[tuple[Application, frozenset[str]]], context: Context
) -> list[Prepared]:
    """Do as :func:`check_application` for applications, each with its unreadable columns.

    Each group of rules runs over all of them in turn. Its code then stays in the processor's
    cache, which saves a fifth of the time.
    """
    reviews = [Review(application, context, unreadable) for application, unreadable in given]
    texts = list(map(_check_texts, reviews))
    printed = list(map(lay_out, reviews, texts))
    ages = list(map(_check_values, reviews, printed))
    fingers = list(map(check_images, reviews, ages))
    for review, age, sent in zip(reviews, ages, fingers, strict=True):
        check_quality(review, age, sent)
        check_replacement(review)
    return [
        Prepared(review.prepared(), fields, tuple(review.findings))
        for review, fields in zip(reviews, printed, strict=True)
    ]


def _check_texts(review: Review) -> dict[str, str | tuple[str, ...]]:
    check_own_serial(review)
    _check_vendor_texts(review)
    return read_printed_texts(review)


def _check_values(review: Review, printed: dict[str, PrintedField]) -> Ages | None:
    check_person(review, printed)
    ages = check_dates(review)
    check_product(review, printed)
    check_meaning(review, printed, ages)
    check_countries(review)
    return ages


def plain_values(application: Application, unreadable: frozenset[str]) -> dict[str, str]:
    """Return by column what a document shows beside its laid-out text, as far as that is known."""
    has_term = unreadable.isdisjoint(("produktart", "antragsdatum", "geburtsdatum"))
    expiry = application.valid_until or (regular_expiry(application) if has_term else None)
    german = "produktart" not in unreadable and not application.product.travel_document
    height = application.height
    values = {
        "geburtsdatum": _german_date(application.birth_date),
        "geschlecht": application.sex.value,
        "nationalitaet": application.nationality or ("D" if german else None),
        "antragsdatum": _german_date(application.applied_on),
        "gueltig_bis": _german_date(expiry) if expiry else None,
        "groesse": f"{height} cm" if isinstance(height, int) else height,
        "testantrag": "MUSTER" if application.specimen else None,
    }
    return {column: text for column, text in values.items() if text and column not in unreadable}


def _german_date(day: object) -> str:
    """Spell a date, which for a birth may hold XX."""
    return ".".join(reversed(str(day).split("-")))


def _check_vendor_texts(review: Review) -> None:
    review.extend(check_free_text(review.application.reference, "referenz", _REFERENCE_LIMIT))
    has_municipality = review.context.has_municipality
    review.extend(check_branch(review.application.branch, has_municipality=has_municipality))
    if system := review.application.system:
        for text in (system.software, system.hardware, system.version):
            review.extend(check_free_text(text, "hardsoftwareinfo", _SYSTEM_TEXT_LIMIT))


class Repeats:
    """Finds the serials and references that an earlier row has too."""

    def __init__(self) -> None:
        self._rows: dict[tuple[str, str], int] = {}

    def add(
        self, row: int, application: Application, unreadable: frozenset[str] = frozenset()
    ) -> list[Finding]:
        """Take in a prepared application, and report what it shares with an earlier row."""
        findings = []
        for column, code, value in (
            ("seriennummer", "repeat.serial", application.serial),
            ("referenz", "repeat.reference", application.reference),
            ("reklamiert", "repeat.complaint", application.replaces),
        ):
            if not value or column in unreadable:
                continue
            first = self._rows.get((column, value))
            if first is None:
                self._rows[column, value] = row
            else:
                findings.append(finding(code, row=row, field=column, first=first, second=row))
            first = self._rows.get((_OTHER_SERIAL.get(column, ""), value), row)
            if first != row:
                findings.append(
                    finding("repeat.faulty-serial", row=row, field=column, first=first, second=row)
                )
        return findings
