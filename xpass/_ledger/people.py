"""Telling that two applications are one person's."""

from xpass._ledger.names import display_name, search_key
from xpass.records._checked import CheckedApplication


def person_keys(application: CheckedApplication) -> set[str]:
    """Return the strings that two applications of one person have one of in common."""
    person = application.without_images
    return {f"{search_key(display_name(person))} {person.birth_date}"}
