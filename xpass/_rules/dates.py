"""Birth date, application date and validity (table 6, PassG § 5, PassV § 13, AufenthV §§ 4, 8)."""

import re
from calendar import monthrange
from datetime import MAXYEAR, date, timedelta
from typing import NamedTuple

from xpass._rules.review import Review
from xpass.records import Application
from xpass.records._columns import OFFICIAL_PASSPORTS, REFUGEE_OR_STATELESS

_BIRTH_DATE = re.compile(r"([0-9]{4})-(?:XX-XX|([0-9]{2})-(?:XX|([0-9]{2})))")
_GERMAN_DATE = re.compile(r"(\w{2})\.(\w{2})\.([0-9]{4})")
_FULL_TERM_AGE = 24
_FULL_TERM, _SHORT_TERM, _REFUGEE_TERM = 10, 6, 3
_OLDEST_LIKELY, _OLDEST_EVER = 105, 122
_DAY = timedelta(days=1)
_FASTEST_DELIVERY, _USUAL_DELIVERY = 3 * _DAY, 21 * _DAY
# No document is near its end within this time, and no application waits for half a full term.
_RECENT, _LONG_AGO = 730 * _DAY, 1826 * _DAY


class Ages(NamedTuple):
    """The holder's age on the day of the application. A date with XX leaves a range."""

    least: int
    most: int


def check_dates(review: Review) -> Ages | None:
    """Check the dates, and return the holder's age if it can be told."""
    application = review.application
    if application.applied_on > review.context.today:
        review.add("date.applied-in-future", "antragsdatum", day=application.applied_on)
    ages = check_birth(review) if review.knows("geburtsdatum") else None
    if review.knows("antragsdatum"):
        if application.valid_until:
            _check_validity(review, application.valid_until, ages)
        # Nobody travels with a specimen, so its application does not go stale.
        if not application.specimen:
            _check_time_left(review, ages)
    return ages


def regular_expiry(application: Application) -> date | None:
    """Return the last day of the regular validity, which ``gueltig_bis`` may shorten.

    None for an official passport, which follows the posting, and where the birth date leaves
    open whether the holder is 24.
    """
    if application.product in OFFICIAL_PASSPORTS:
        return None
    if application.product in REFUGEE_OR_STATELESS:
        return _anniversary(application.applied_on, _REFUGEE_TERM) - _DAY
    born = _birth_days(str(application.birth_date))
    if born is None:
        return None
    shortest, longest = map(_term_at, _ages(born, application.applied_on))
    return _anniversary(application.applied_on, longest) - _DAY if shortest == longest else None


def _birth_days(text: str) -> tuple[date, date] | None:
    """Return the first and the last day that a birth date can mean."""
    if not (parts := _BIRTH_DATE.fullmatch(text)):
        return None
    year, month, day = parts.groups()
    try:
        first = date(int(year), int(month or 1), int(day or 1))
    except ValueError:
        return None
    if day:
        return first, first
    last_month = int(month or 12)
    return first, date(first.year, last_month, monthrange(first.year, last_month)[1])


def _ages(born: tuple[date, date], day: date) -> Ages:
    most, least = (
        day.year - birth.year - ((day.month, day.day) < (birth.month, birth.day)) for birth in born
    )
    return Ages(least, most)


def check_birth(review: Review) -> Ages | None:
    """Check the birth date, and return the holder's age if it can be told."""
    application = review.application
    text = str(application.birth_date)
    born = _birth_days(text)
    if born is None:
        review.add("date.birth-date", "geburtsdatum", suggestion=_respelled(text))
    elif born[0] >= review.context.today:
        review.add("date.born-in-future", "geburtsdatum")
    elif not review.knows("antragsdatum"):
        return None
    elif born[0] >= application.applied_on:
        review.add("date.born-after-application", "geburtsdatum", day=application.applied_on)
    else:
        ages = _ages(born, application.applied_on)
        if application.applied_on > review.context.today:
            return ages
        if ages.least > _OLDEST_EVER:
            review.add("date.impossible-age", "geburtsdatum", age=ages.least)
            return None
        if ages.least > _OLDEST_LIKELY:
            review.add("date.unlikely-age", "geburtsdatum", age=ages.least)
        return ages
    return None


def _respelled(text: str) -> str | None:
    """Return the birth date in its proper form, if the text can mean only one."""
    text = text.strip().upper().removesuffix("T00:00:00")
    if german := _GERMAN_DATE.fullmatch(text):
        text = "-".join(reversed(german.groups()))
    text = text.replace("-00", "-XX")
    for spelling in (text, f"{text}-XX", f"{text}-XX-XX"):
        if _birth_days(spelling):
            return spelling
    return None


def _term_at(age: int) -> int:
    return _SHORT_TERM if age < _FULL_TERM_AGE else _FULL_TERM


def _anniversary(day: date, years: int) -> date:
    """Return the same day some years on; 29 February becomes 1 March."""
    if day.year + years > MAXYEAR:
        return date.max
    return date(day.year + years, day.month, 1) + (day.day - 1) * _DAY


def _check_validity(review: Review, until: date, ages: Ages | None) -> None:
    applied_on = review.application.applied_on
    if until <= applied_on:
        review.add("date.valid-before-application", "gueltig_bis", day=applied_on)
        return
    regular, longest, doubt = _terms(review, ages)
    limit = _anniversary(applied_on, longest)
    last = limit - _DAY
    if until >= limit:
        # Whether the anniversary itself still counts is not confirmed.
        code = "date.valid-too-long" if until > limit else "date.valid-to-anniversary"
        review.add(code, "gueltig_bis", years=longest, last=last, suggestion=last.isoformat())
    elif until >= _anniversary(applied_on, regular):
        review.add(doubt, "gueltig_bis", years=regular)


def _check_time_left(review: Review, ages: Ages | None) -> None:
    """Check that the document is still valid when it comes, and that the application is recent."""
    application, today = review.application, review.context.today
    applied_on, until = application.applied_on, application.valid_until
    if not until and today - applied_on <= _RECENT:
        return
    if until and until <= applied_on:
        return  # refused already
    last = until or _latest_expiry(review, ages)
    if last - today < _FASTEST_DELIVERY:
        if until:
            review.add("date.expired", "gueltig_bis")
        else:
            review.add("date.applied-too-long-ago", "antragsdatum", day=applied_on, last=last)
        return
    if last - today < _USUAL_DELIVERY:
        review.add("date.expires-soon", "gueltig_bis" if until else "antragsdatum", last=last)
    # A replacement keeps the date of the application for the faulty document.
    if not application.replaces and review.knows("reklamiert") and today - applied_on > _LONG_AGO:
        review.add("date.applied-long-ago", "antragsdatum", day=applied_on)


def _latest_expiry(review: Review, ages: Ages | None) -> date:
    """Return the last day that a document without ``gueltig_bis`` can be valid."""
    regular, longest, _ = _terms(review, ages)
    limited = review.knows("gueltig_bis") and review.application.product in REFUGEE_OR_STATELESS
    years = regular if limited else longest
    return _anniversary(review.application.applied_on, years) - _DAY


def _terms(review: Review, ages: Ages | None) -> tuple[int, int, str]:
    """Return the years that are surely allowed, those that may be, and the question in between."""
    product = review.application.product
    if review.knows("produktart") and product not in OFFICIAL_PASSPORTS:
        if product in REFUGEE_OR_STATELESS:
            return _REFUGEE_TERM, _FULL_TERM, "date.needs-permanent-residence"
        if ages:
            return _term_at(ages.least), _term_at(ages.most), "date.term-depends-on-age"
    return _FULL_TERM, _FULL_TERM, ""
