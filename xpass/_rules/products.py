"""Which entries belong on which product, and the country codes in them (tables 4, 6 and 8)."""

from collections.abc import Mapping
from functools import cache

from xpass._results.tray import PrintedField
from xpass._rules.review import Review
from xpass.records._columns import REFUGEE_OR_STATELESS, TABLE, Kind, columns_not_on

_GERMANY = "D"
_ICAO_STATES = frozenset({_GERMANY, "RKS", "UNK", "GBD", "GBN", "GBO", "GBP", "GBS"})
_ICAO_WITHOUT_STATE = frozenset({"XXA", "XXB", "XXC", "XXX", "UNO", "UNA"})
_ICAO_EDITION = "2006"
_LIST_LIMITS = {"land": 84, "land_ausnahme": 42}
_EVERYDAY_NAMES = {"DEUTSCH": _GERMANY, "DEUTSCHLAND": _GERMANY, "STAATENLOS": "XXA", "XKX": "RKS"}
_LONGEST_QUOTED = 40
_WHERE_VALID = ("land", "gueltigfueralle", "land_ausnahme")
_MOST_REMARKS = 6


def check_product(review: Review, printed: Mapping[str, PrintedField]) -> None:
    """Check the entitlement, and that the application has its product's entries and no others."""
    if not review.knows("produktart"):
        return
    product, entitled = review.application.product, review.context.products
    if entitled is not None and product not in entitled:
        review.add("product.not-entitled", "produktart", product=product.value)
    texts = {column for column, field in printed.items() if field.lines}
    if product.travel_document:
        _check_travel_document(review, texts)
    else:
        _check_passport(review, texts)


def _check_passport(review: Review, texts: set[str]) -> None:
    product = review.application.product
    for column in columns_not_on(product):
        if column in texts if TABLE[column].kind is Kind.LINES else review.value(column):
            review.add("product.travel-document-only", column, product=product.value)
    if not review.knows("wohnort", "dienstinfo"):
        return
    if "dienstinfo" not in texts:
        if "wohnort" not in texts:
            review.add("product.no-residence", "wohnort")
        if "passaktennummer" in texts:
            review.add("product.file-number-alone", "passaktennummer")
    elif "wohnort" in texts:
        review.add("product.residence-and-service", "dienstinfo")
    elif not TABLE["dienstinfo"].belongs_to(product):
        review.add("product.service-on-ordinary-passport", "dienstinfo", product=product.value)


def _check_travel_document(review: Review, texts: set[str]) -> None:
    product, remarks = review.application.product, review.application.remarks
    for column in columns_not_on(product):
        if column in texts:
            review.add("product.passport-only", column, product=product.value)
    if "wohnort" not in texts:
        review.add("person.empty", "wohnort")
    given = [column for column in _WHERE_VALID if review.value(column) and review.knows(column)]
    if product in REFUGEE_OR_STATELESS:
        for column in given:
            if not TABLE[column].belongs_to(product):
                review.add("product.foreigners-only", column, product=product.value)
    elif len(given) > 1:
        review.add("product.one-scope", given[-1], columns=given)
    elif not given and review.knows(*_WHERE_VALID):
        review.add("product.no-scope", "land")
    if len(remarks) > _MOST_REMARKS:
        review.add("product.too-many", "optionaltext", count=len(remarks), limit=_MOST_REMARKS)
    elif len(set(remarks)) < len(remarks):
        review.add("product.listed-twice", "optionaltext", entries=repeated(remarks))


def repeated(entries: tuple[str, ...]) -> list[str]:
    """Return the entries that a short list holds more than once."""
    return sorted({str(entry) for entry in entries if entries.count(entry) > 1})


@cache
def _iso_codes() -> frozenset[str]:
    import pycountry

    return frozenset(country.alpha_3 for country in pycountry.countries)


@cache
def _withdrawn_codes() -> frozenset[str]:
    """Return the codes that the edition of Doc 9303 named in table 8 could still list."""
    import pycountry

    former = pycountry.historic_countries
    return frozenset(old.alpha_3 for old in former if old.withdrawal_date >= _ICAO_EDITION)


def check_countries(review: Review) -> None:
    """Check the country codes, and set them as they are sent."""
    _check_nationality(review)
    for column, limit in _LIST_LIMITS.items():
        if not (given := review.value(column)):
            continue
        if len(given) > limit:
            review.add("product.too-many", column, count=len(given), limit=limit)
        else:
            _check_list(review, column, given)


def _check_nationality(review: Review) -> None:
    column, product = "nationalitaet", review.application.product
    given = (review.application.nationality or "").strip()
    code = _code(given)
    if not review.knows("produktart"):
        _check_known(review, column, code or _GERMANY)
    elif not code:
        if TABLE[column].is_required_on(product):
            review.add("country.no-nationality", column)
    elif product.travel_document:
        if _check_known(review, column, code) and code == _GERMANY:
            review.add("country.german-on-travel-document", column)
            if given.upper() == "DEU":
                review.add("country.germany-is-d", column)
    elif code == _GERMANY:
        review.add("country.german-not-sent", column)
        code = ""
    elif _check_known(review, column, code):
        if code in _ICAO_STATES | _ICAO_WITHOUT_STATE:
            review.add("country.not-iso", column, country=code)
        if not TABLE[column].belongs_to(product):
            review.add("country.foreign-on-passport", column, country=code)
    review.send(column, code or None)


def _check_list(review: Review, column: str, given: tuple[str, ...]) -> None:
    codes = tuple(_code(entry) for entry in given)
    for code in dict.fromkeys(codes):
        if code in _ICAO_WITHOUT_STATE:
            review.add("country.not-a-state", column, country=code)
        elif not _is_known(code):
            _report_unknown(review, column, code, codes)
    if any(entry.strip().upper() == "DEU" for entry in given):
        review.add("country.germany-is-d", column)
    if twice := repeated(codes):
        review.add("product.listed-twice", column, entries=[_quoted(code) for code in twice])
    review.send(column, codes)


def _code(given: str) -> str:
    code = given.strip().upper() if given.isascii() else given
    return _GERMANY if code == "DEU" else code


def _is_known(code: str) -> bool:
    return code in _ICAO_STATES or code in _ICAO_WITHOUT_STATE or code in _iso_codes()


def _check_known(review: Review, column: str, code: str) -> bool:
    if not (known := _is_known(code)):
        _report_unknown(review, column, code, (code,))
    return known


def _report_unknown(review: Review, column: str, code: str, codes: tuple[str, ...]) -> None:
    if code in _withdrawn_codes():
        review.add("country.withdrawn", column, country=code)
        return
    meant = _meant(code)
    suggestion = meant and " ".join(meant if other == code else other for other in codes)
    review.add("country.unknown", column, country=_quoted(code), suggestion=suggestion)


def _meant(text: str) -> str | None:
    """Return the code for a two-letter code, a number or an English name."""
    import pycountry

    try:
        return _EVERYDAY_NAMES.get(text) or _code(pycountry.countries.lookup(text).alpha_3)
    except LookupError:
        return None


def _quoted(code: str) -> str:
    return repr(code[:_LONGEST_QUOTED])[1:-1]
