"""Which entries belong on which product (tables 4, 6 and 8)."""

from collections.abc import Mapping

from xpass._rules.layout import PrintedField
from xpass._rules.review import Review
from xpass.records import Product
from xpass.records._columns import TABLE, Kind, columns_not_on


def _with_express(*regular: Product) -> frozenset[Product]:
    return frozenset(product for product in Product if product.regular in regular)


OFFICIAL_PASSPORTS = _with_express(Product.DIPLOMATIC_PASSPORT, Product.SERVICE_PASSPORT)
REFUGEE_OR_STATELESS = _with_express(Product.REFUGEE_DOCUMENT, Product.STATELESS_DOCUMENT)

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
    elif product not in OFFICIAL_PASSPORTS:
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
            if column != "land":
                review.add("product.foreigners-only", column, product=product.value)
    elif len(given) > 1:
        review.add("product.one-scope", given[-1], columns=given)
    if len(remarks) > _MOST_REMARKS:
        review.add("product.too-many", "optionaltext", count=len(remarks), limit=_MOST_REMARKS)
    elif len(set(remarks)) < len(remarks):
        review.add("product.listed-twice", "optionaltext", entries=repeated(remarks))


def repeated(entries: tuple[str, ...]) -> list[str]:
    """Return the entries that a short list holds more than once."""
    return sorted({str(entry) for entry in entries if entries.count(entry) > 1})
