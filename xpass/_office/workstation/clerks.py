"""Telling whether two names are one clerk's."""

from unicodedata import normalize

SIGN_IN = "login:"
"""In a ``via``, this stands before a signed-in clerk's id at her provider."""


def are_one(name: str, other: str) -> bool:
    """Case, blanks and the way in which an accent is encoded make no difference."""
    return _plain(name) == _plain(other)


def _plain(name: str) -> str:
    return "".join(normalize("NFKD", name).casefold().split())
