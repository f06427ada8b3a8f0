"""The German name of each field of an application, as files and findings spell it."""

import unicodedata
from functools import lru_cache

COLUMNS = {
    "produktart": "product",
    "seriennummer": "serial",
    "referenz": "reference",
    "antragsdatum": "applied_on",
    "titel": "title",
    "familienname": "family_name",
    "geburtsname": "birth_name",
    "vorname": "given_names",
    "kuenstlerordensname": "artist_name",
    "geburtsdatum": "birth_date",
    "geburtsort": "birthplace",
    "geschlecht": "sex",
    "groesse": "height",
    "augenfarbe": "eye_colour",
    "wohnort": "residence",
    "nationalitaet": "nationality",
    "dienstinfo": "service_info",
    "passaktennummer": "file_number",
    "gueltig_bis": "valid_until",
    "testantrag": "specimen",
    "lichtbild": "photo",
    "unterschrift": "signature",
    "fingerabdruck_links": "left_print",
    "fingerabdruck_rechts": "right_print",
    "xinfos": "quality",
    "land": "countries",
    "land_ausnahme": "excluded_countries",
    "gueltigfueralle": "valid_everywhere",
    "unterlagen": "evidence",
    "optionaltext": "remarks",
    "reklamiert": "replaces",
    "grund": "reason",
    "verbleib": "whereabouts",
    "information": "contact",
    "kommentar": "comment",
}
"""Column name to attribute of :class:`Application`."""

IMAGE_COLUMNS = ("lichtbild", "unterschrift", "fingerabdruck_links", "fingerabdruck_rechts")
FILE_COLUMNS = (*IMAGE_COLUMNS, "xinfos")


def _fold(key: str) -> str:
    """Reduce a key so that ``Größe``, ``groesse`` and ``GROSSE`` meet."""
    letters = unicodedata.normalize("NFKD", key.casefold())
    plain = "".join(sign for sign in letters if sign.isalnum())
    return plain.replace("ae", "a").replace("oe", "o").replace("ue", "u")


_BY_KEY = {_fold(key): column for column, field in COLUMNS.items() for key in (column, field)}


@lru_cache(maxsize=512)
def column_for(key: str) -> str | None:
    """Return the column that a heading or field name means, in any case or umlaut spelling."""
    return _BY_KEY.get(_fold(key))
