"""``xpass keys``, which lists the keys on a smart card or HSM, and the prompt for a secret."""

import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

import click

from xpass._cli.options import command
from xpass._cli.output import answer, show_findings, show_table, words
from xpass._report import KeyAccessError, finding
from xpass.security._token import list_token_keys

if TYPE_CHECKING:
    from xpass.security._token_key import TokenKey

_Opened = TypeVar("_Opened")


@command("help.keys", office=False)
@click.option("--module", required=True, metavar="FILE", help=words("key.help-module"))
@click.option("--token", metavar="NAME", help=words("key.help-token"))
def keys(module: str, token: str | None) -> None:
    found = _ask_token(module, token)
    from xpass._json.keys import KeysResult

    if found:
        show_table(words("key.headings").split("|"), [_as_row(key) for key in found])
    answer(KeysResult.build([] if found else [finding("key.none-listed")], keys=found))


def _ask_token(module: str, token: str | None) -> "list[TokenKey]":
    def listed(typed: str | None, last_try: bool) -> "list[TokenKey]":
        pin = typed or os.environ.get("XPASS_PIN")
        return list_token_keys(module, token=token, pin=pin, stored=not typed, last_try=last_try)

    return with_secret(listed, "key.ask-pin", piped=False)


def with_secret(
    attempt: Callable[[str | None, bool], _Opened], prompt: str, *, piped: bool
) -> _Opened:
    """Call ``attempt(secret, last_try)`` with no secret, and then with a typed one if it needs it.

    With ``piped``, a missing secret may come from standard input. A token that has refused a PIN
    gets another only from a person at a terminal, who is first shown why.
    """
    try:
        return attempt(None, False)
    except KeyAccessError as error:
        codes = {found.code for found in error.report}
        only_missing = codes <= {"key.pin-needed", "key.password-needed"}
        if not error.needs_secret or not (_at_terminal() or (piped and only_missing)):
            raise
        if not only_missing:
            show_findings(error.report, aside=True)
        last_try = error.last_try
    return attempt(click.prompt(words(prompt), hide_input=True, err=True), last_try)


def _at_terminal() -> bool:
    return sys.stdin.isatty()


def _as_row(key: "TokenKey") -> list[object]:
    cells = key.model_dump()
    cells["exportable"] = words("key.yes" if key.exportable else "key.no")
    cells["expires"] = cells["expires"] and words("key.day", day=cells["expires"])
    return list(cells.values())
