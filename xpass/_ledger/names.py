"""The one name that the ledger keeps of a person, for display and search."""

import unicodedata

from xpass.records import Application
from xpass.records._application import lines_of, rejoin


def display_name(application: Application) -> str:
    """Return ``Family name, given names``."""
    family = rejoin(lines_of(application.family_name))
    given = rejoin(lines_of(application.given_names))
    return family if given == "---" else f"{family}, {given}"


def search_key(text: str) -> str:
    """Fold case and accents, so that ``dvorak`` finds ``Dvořák`` and ``mueller`` ``Müller``."""
    letters = unicodedata.normalize("NFKD", text.casefold()).translate(_STROKED)
    plain = "".join(sign for sign in letters if not unicodedata.combining(sign))
    return plain.replace("ae", "a").replace("oe", "o").replace("ue", "u")


_STROKED = str.maketrans("ıłøđħ’", "ilodh'")
