"""The one table of an application's columns: their German names, and what each of them holds."""

import unicodedata
from enum import Enum, auto
from functools import lru_cache
from typing import Literal, NamedTuple

from xpass.records._codes import Product

Group = Literal["document", "person", "images", "more", "official", "travel", "complaint"]


def _with_express(*regular: Product) -> frozenset[Product]:
    return frozenset(product for product in Product if product.regular in regular)


OFFICIAL_PASSPORTS = _with_express(Product.DIPLOMATIC_PASSPORT, Product.SERVICE_PASSPORT)
REFUGEE_OR_STATELESS = _with_express(Product.REFUGEE_DOCUMENT, Product.STATELESS_DOCUMENT)
_FOREIGNERS = _with_express(Product.FOREIGNER_DOCUMENT)
_ALL = frozenset(Product)
_TRAVEL = frozenset(product for product in Product if product.travel_document)
_PASSPORTS = _ALL - _TRAVEL
# On other products a value here is an error or a question, although the message could carry it.
_MEANT_FOR = {
    "nationalitaet": _TRAVEL | OFFICIAL_PASSPORTS,
    "dienstinfo": OFFICIAL_PASSPORTS,
    "passaktennummer": OFFICIAL_PASSPORTS,
    "land_ausnahme": _FOREIGNERS,
    "gueltigfueralle": _FOREIGNERS,
}


class Kind(Enum):
    """What a cell holds, which decides how it is read, described and shown in a form."""

    PRODUCT = auto()
    SERIAL = auto()
    KEY = auto()
    BRANCH = auto()
    DATE = auto()
    BIRTH_DATE = auto()
    LINE = auto()
    """Printed text of one line."""
    LINES = auto()
    """Printed text that is split into lines."""
    SEX = auto()
    HEIGHT = auto()
    COUNTRY = auto()
    COUNTRIES = auto()
    YES_OR_NO = auto()
    IMAGE = auto()
    QUALITY = auto()
    REMARKS = auto()
    REASON = auto()
    WHEREABOUTS = auto()
    NOTE = auto()
    """Free text that is not printed."""


class Column(NamedTuple):
    """One column of the application file, and one field of the form."""

    name: str
    attribute: str
    """Its field in :class:`Application`."""
    kind: Kind
    group: Group
    """The part of the form that it belongs to."""
    required: bool = False
    """Whether every file must have it, or else its ``substitute``."""
    substitute: str | None = None
    carried_by: frozenset[Product] = _ALL
    """The products whose message has an element for it."""
    required_on: frozenset[Product] = frozenset()
    """The products that need it although not every file does."""

    def belongs_to(self, product: Product | None) -> bool:
        """Say whether it is a field of this product, or without one, of every product."""
        products = _MEANT_FOR.get(self.name, self.carried_by)
        return products == _ALL if product is None else product in products

    def is_required_on(self, product: Product | None) -> bool:
        """Say whether this product needs a value here, with no other column to take its place."""
        if self.substitute and TABLE[self.substitute].belongs_to(product):
            return False
        return self.required or product in self.required_on


TABLE = {
    column.name: column
    for column in (
        Column("produktart", "product", Kind.PRODUCT, "document", required=True),
        Column("seriennummer", "serial", Kind.SERIAL, "document", True, "referenz"),
        Column("referenz", "reference", Kind.KEY, "document"),
        Column("aussenstelle", "branch", Kind.BRANCH, "document"),
        Column("antragsdatum", "applied_on", Kind.DATE, "document", required=True),
        Column("titel", "title", Kind.LINE, "person"),
        Column("familienname", "family_name", Kind.LINES, "person", required=True),
        Column("geburtsname", "birth_name", Kind.LINES, "person"),
        Column("vorname", "given_names", Kind.LINES, "person", required=True),
        Column("kuenstlerordensname", "artist_name", Kind.LINE, "more", carried_by=_PASSPORTS),
        Column("geburtsdatum", "birth_date", Kind.BIRTH_DATE, "person", required=True),
        Column("geburtsort", "birthplace", Kind.LINES, "person", required=True),
        Column("geschlecht", "sex", Kind.SEX, "person", required=True),
        Column("groesse", "height", Kind.HEIGHT, "person", required=True),
        Column("augenfarbe", "eye_colour", Kind.LINE, "person", required=True),
        Column("wohnort", "residence", Kind.LINES, "person", True, "dienstinfo"),
        Column("nationalitaet", "nationality", Kind.COUNTRY, "more", required_on=_TRAVEL),
        Column("dienstinfo", "service_info", Kind.LINES, "official", carried_by=_PASSPORTS),
        Column("passaktennummer", "file_number", Kind.KEY, "official", carried_by=_PASSPORTS),
        Column("gueltig_bis", "valid_until", Kind.DATE, "more"),
        Column("testantrag", "specimen", Kind.YES_OR_NO, "more"),
        Column("lichtbild", "photo", Kind.IMAGE, "images", required=True),
        Column("unterschrift", "signature", Kind.IMAGE, "images", required=True),
        Column("fingerabdruck_links", "left_print", Kind.IMAGE, "images"),
        Column("fingerabdruck_rechts", "right_print", Kind.IMAGE, "images"),
        Column("xinfos", "quality", Kind.QUALITY, "images"),
        Column("land", "countries", Kind.COUNTRIES, "travel", carried_by=_TRAVEL),
        Column("land_ausnahme", "excluded_countries", Kind.COUNTRIES, "travel", carried_by=_TRAVEL),
        Column("gueltigfueralle", "valid_everywhere", Kind.YES_OR_NO, "travel", carried_by=_TRAVEL),
        Column("unterlagen", "evidence", Kind.LINES, "travel", carried_by=_TRAVEL),
        Column("optionaltext", "remarks", Kind.REMARKS, "travel", carried_by=_TRAVEL),
        Column("reklamiert", "replaces", Kind.SERIAL, "complaint"),
        Column("grund", "reason", Kind.REASON, "complaint"),
        Column("verbleib", "whereabouts", Kind.WHEREABOUTS, "complaint"),
        Column("information", "contact", Kind.NOTE, "complaint"),
        Column("kommentar", "comment", Kind.NOTE, "complaint"),
    )
}
"""Each column by its name, in the order of the template."""


def columns_of(*kinds: Kind) -> tuple[str, ...]:
    """Return the names of the columns of these kinds."""
    return tuple(name for name, column in TABLE.items() if column.kind in kinds)


def columns_in(group: Group) -> tuple[str, ...]:
    """Return the names of the columns in one part of the form."""
    return tuple(name for name, column in TABLE.items() if column.group == group)


@lru_cache(maxsize=len(Product))
def columns_not_on(product: Product) -> tuple[str, ...]:
    """Return the names of the columns that a document of this product cannot have."""
    return tuple(name for name, column in TABLE.items() if product not in column.carried_by)


COLUMNS = {name: column.attribute for name, column in TABLE.items()}
"""Column name to attribute of :class:`Application`."""

REQUIRED_COLUMNS = tuple(name for name, column in TABLE.items() if column.required)
REQUIRED_OF_A_COMPLAINT = ("reklamiert", "grund", "verbleib")
IMAGE_COLUMNS = columns_of(Kind.IMAGE)
FILE_COLUMNS = columns_of(Kind.IMAGE, Kind.QUALITY)


def fold(words: str) -> str:
    """Reduce words so that any letter case, umlaut spelling and punctuation compare as equal."""
    letters = unicodedata.normalize("NFKD", words.casefold())
    plain = "".join(sign for sign in letters if sign.isalnum())
    return plain.replace("ae", "a").replace("oe", "o").replace("ue", "u")


_BY_KEY = {fold(key): column for column, field in COLUMNS.items() for key in (column, field)}


@lru_cache(maxsize=512)
def column_for(key: str) -> str | None:
    """Return the column that a heading or field name means, in any case or umlaut spelling."""
    return _BY_KEY.get(fold(key))
