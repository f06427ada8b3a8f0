"""From what a provider says of a person to a clerk with her rights and her branch."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from xpass import Office
from xpass._office.serving.sessions import Clerk
from xpass._office.workstation.settings import LoginSettings
from xpass._report import InputError, OfficeError, finding
from xpass._results.upkeep import Right

Claims = Mapping[str, Any]

LONGEST_NAME = 100
_LONGEST_SUBJECT = 255


def _value(claims: object, path: str) -> object:
    """Follow a dotted path, in which a name may have dots of its own."""
    if not isinstance(claims, Mapping):
        return None
    inner = (
        _value(claims.get(path[:place]), path[place + 1 :])
        for place, sign in enumerate(path)
        if sign == "."
    )
    return next((one for one in (claims.get(path), *inner) if one is not None), None)


def are_complete(claims: Claims, login: LoginSettings) -> bool:
    """Say whether these claims leave nothing to ask for."""
    paths = login.name_claim, login.rights_claim, login.branch_claim
    return all(_value(claims, path) is not None for path in paths)


def clerk_in(sources: Sequence[Claims], login: LoginSettings, office: Office) -> Clerk:
    """Read each claim from the first source that has it."""

    def claim(path: str) -> object:
        return next((found for one in sources if (found := _value(one, path)) is not None), None)

    rights, branch = claim(login.rights_claim), claim(login.branch_claim)
    texts = rights if isinstance(rights, list) else [rights]
    given = {word for text in texts if isinstance(text, str) for word in text.split()}
    if isinstance(branch, list) and len(branch) <= 1:
        branch = next(iter(branch), None)
    return checked(
        office,
        claim(login.name_claim) or claim("preferred_username") or claim("sub"),
        claim("sub"),
        (right for right in Right if f"{office.settings.authority}:{right}" in given),
        None if branch is None else str(branch),
    )


def checked(
    office: Office, name: object, subject: object, rights: Iterable[Right], branch: str | None
) -> Clerk:
    """Return a clerk, unless the history cannot name her or the office cannot have her branch."""
    name, subject = _line(name, LONGEST_NAME).strip(), _line(subject, _LONGEST_SUBJECT)
    try:
        own = office.as_clerk(name, branch=branch).settings.branch or ""
    except OfficeError:
        raise InputError(finding("login.branch")) from None
    return Clerk(name, subject, frozenset(rights), None if branch is None else own)


def _line(text: object, longest: int) -> str:
    if isinstance(text, str) and text.strip() and text.isprintable() and len(text) <= longest:
        return text
    raise InputError(finding("login.name", limit=LONGEST_NAME))
