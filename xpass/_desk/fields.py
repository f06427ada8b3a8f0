"""The form of one application: its fields, and cells as the text that stands in them."""

from collections.abc import Mapping
from datetime import date, datetime, time

from xpass._report import Phrase
from xpass.records import Product, Reason, Sex, Whereabouts
from xpass.records._columns import IMAGE_COLUMNS

FILES = (*IMAGE_COLUMNS, "xinfos")
COMPLAINT = ("reklamiert", "grund", "verbleib", "information", "kommentar")
GROUPS = {
    "complaint": COMPLAINT,
    "person": (
        "familienname", "geburtsname", "vorname", "titel", "geburtsdatum", "geburtsort",
        "wohnort", "geschlecht", "groesse", "augenfarbe",
    ),
    "document": ("produktart", "antragsdatum", "seriennummer", "referenz"),
    "images": FILES,
    "more": ("kuenstlerordensname", "nationalitaet", "gueltig_bis", "testantrag"),
    "official": ("dienstinfo", "passaktennummer"),
    "travel": ("land", "land_ausnahme", "gueltigfueralle", "unterlagen", "optionaltext"),
}  # fmt: skip
USUAL_GROUPS = ("person", "document", "images")
SPLIT = (
    "familienname",
    "geburtsname",
    "vorname",
    "geburtsort",
    "wohnort",
    "dienstinfo",
    "unterlagen",
)
WIDE = (*SPLIT, "kommentar", "optionaltext")
HINTED = (
    "geburtsdatum", "groesse", "antragsdatum", "seriennummer", "referenz", "nationalitaet",
    "gueltig_bis", "land", "land_ausnahme", "optionaltext",
)  # fmt: skip
"""Fields that show the workbook's hint while they are empty."""


def product_name(product: Product) -> Phrase:
    """Name a product without its code."""
    name = Phrase(f"slip.product-{product.regular.lower()}")
    return Phrase("desk_words.express", document=name) if product.express else name


def _named(codes: type[Sex | Reason | Whereabouts]) -> dict[str, Phrase]:
    kind = codes.__name__.lower()
    return {
        code.value: Phrase(f"desk_fields.{kind}-{code.name.lower().replace('_', '-')}")
        for code in codes
    }


_YES_OR_NO = {"ja": Phrase("desk_fields.yes"), "nein": Phrase("desk_fields.no")}
CHOICES: Mapping[str, Mapping[str, Phrase]] = {
    "produktart": {
        product.value: Phrase("desk_words.product", code=product.value, name=product_name(product))
        for product in sorted(Product, key=lambda product: product is Product.EUROPEAN_PASSPORT)
    },
    "geschlecht": _named(Sex),
    "testantrag": _YES_OR_NO,
    "gueltigfueralle": _YES_OR_NO,
    "grund": _named(Reason),
    "verbleib": _named(Whereabouts),
}


def as_text(cell: object) -> str:
    """Return a cell as a browser gives it back if the clerk leaves its field alone."""
    match cell:
        case None:
            return ""
        case bool():
            return "ja" if cell else "nein"
        case datetime() if cell.time() == time():
            return as_text(cell.date())
        case date():
            return cell.isoformat()
        case float() if cell.is_integer():
            return str(int(cell))
        case list() | tuple():
            return "\n".join(map(as_text, cell))
    text = str(cell).replace("\r\n", "\n").replace("\r", "\n").replace("\0", "\ufffd")
    return text.encode(errors="replace").decode()
