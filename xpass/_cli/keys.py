"""``xpass keys``: the keys on a smart card or HSM, by the names that the settings take."""

import os
import sys
from typing import TYPE_CHECKING

import click

from xpass._cli.output import finish, json_option, show_table, words
from xpass._json.keys import TokenKeyJson
from xpass._report import KeyAccessError, finding
from xpass.security._token import list_token_keys

if TYPE_CHECKING:
    from xpass.security._device import TokenKey


@click.command(help=words("help.keys"))
@click.option("--module", required=True, metavar="FILE", help=words("key.help-module"))
@click.option("--token", metavar="NAME", help=words("key.help-token"))
@json_option
def keys(module: str, token: str | None) -> None:
    """List the private keys of one token."""
    found = [TokenKeyJson.of(key) for key in _ask_token(module, token)]
    if not found:
        finish([finding("key.none-listed")])
    show_table(words("key.headings").split("|"), [_as_row(key) for key in found])
    finish(keys=found)


def _ask_token(module: str, token: str | None) -> "list[TokenKey]":
    try:
        return list_token_keys(module, token=token, pin=os.environ.get("XPASS_PIN"))
    except KeyAccessError as error:
        if error.report.findings[0].code != "key.pin-needed" or not sys.stdin.isatty():
            raise
    pin = click.prompt(words("key.ask-pin"), hide_input=True, err=True)
    return list_token_keys(module, token=token, pin=pin)


def _as_row(key: TokenKeyJson) -> list[object]:
    cells = key.model_dump()
    cells["exportable"] = words("key.yes" if key.exportable else "key.no")
    cells["expires"] = cells["expires"] and words("key.day", day=cells["expires"])
    return list(cells.values())
