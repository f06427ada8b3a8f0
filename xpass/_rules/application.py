"""The check of one application: every rule in turn, and the application as it is sent."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from xpass._report import Finding
from xpass._rules.countries import check_countries
from xpass._rules.dates import check_dates
from xpass._rules.images import check_images
from xpass._rules.layout import PrintedField, lay_out
from xpass._rules.numbers import check_own_serial
from xpass._rules.person import check_person, read_printed_texts
from xpass._rules.products import check_product
from xpass._rules.quality import check_quality
from xpass._rules.replacements import check_replacement
from xpass._rules.review import Context, Review
from xpass._rules.text import check_free_text
from xpass.records import Application

_SYSTEM_TEXT_LIMIT = 100
_REFERENCE_LIMIT = 100


@dataclass(frozen=True)
class Checked:
    """An application as it is sent, its fields as they are printed, and what was found."""

    application: Application
    printed: Mapping[str, PrintedField] = field(repr=False)
    findings: tuple[Finding, ...]


def check_application(
    application: Application, context: Context, *, unreadable: frozenset[str] = frozenset()
) -> Checked:
    """Apply every rule that concerns one application.

    The result's application has clean text, split lines and each image's format; checking it
    again changes nothing. ``unreadable`` names columns that hold a placeholder, on which no
    finding is given or made to depend.
    """
    review = Review(application, context, unreadable)
    check_own_serial(review)
    _check_vendor_texts(review)
    texts = read_printed_texts(review)
    printed = lay_out(review, texts)
    check_person(review, printed)
    ages = check_dates(review)
    check_product(review, printed)
    check_countries(review)
    fingers = check_images(review, ages)
    check_quality(review, ages, fingers)
    check_replacement(review)
    return Checked(review.prepared(), printed, tuple(review.findings))


def _check_vendor_texts(review: Review) -> None:
    review.extend(check_free_text(review.application.reference, "referenz", _REFERENCE_LIMIT))
    if system := review.application.system:
        for text in (system.software, system.hardware, system.version):
            review.extend(check_free_text(text, "hardsoftwareinfo", _SYSTEM_TEXT_LIMIT))
