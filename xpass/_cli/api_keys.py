"""The keys to the HTTP service."""

from datetime import timedelta

import click

from xpass._cli.opening import open_office
from xpass._cli.options import as_days, command
from xpass._cli.output import answer, say, show, show_table, wants_json, when, words
from xpass._json.base import Result
from xpass._json.upkeep import ApiKeysResult, NewApiKeyResult
from xpass._results.upkeep import ApiKey, Right

api_key = click.Group("api-key", help=words("help.api-key"))


@command("api_key.help-add", api_key, clerk=True)
@click.argument("name")
@click.option(
    "--right",
    "rights",
    multiple=True,
    metavar="RIGHT",
    type=click.Choice([right.value for right in Right]),
    help=words("api_key.help-right", rights=list(Right)),
)
@click.option(
    "--days",
    "span",
    type=click.IntRange(1, 36_500),
    metavar="N",
    callback=as_days,
    help=words("api_key.help-days"),
)
def add(name: str, rights: tuple[str, ...], span: timedelta | None) -> None:
    # Only the key goes to standard output, so that a script can take it from there.
    secret = open_office(aside=True, flush=False).add_api_key(name, rights or None, valid_for=span)
    if not wants_json():
        show(words("api_key.added", id=name), aside=True)
        show(secret, impersonal=True)
    answer(NewApiKeyResult.build(key=secret))


@command("api_key.help-list", api_key, "list")
def list_keys() -> None:
    keys = open_office(flush=False).api_keys()
    if keys:
        show_table(words("api_key.headings").split("|"), [_row(key) for key in keys])
    else:
        say("api_key.none")
    answer(ApiKeysResult.build(keys=keys))


def _row(key: ApiKey) -> tuple[str, ...]:
    ended = "revoked" if key.revoked_at else "expired" if key.expired else "restored"
    state = words("api_key.is-valid" if key.valid else f"api_key.is-{ended}")
    end = when(key.expires_at) if key.expires_at else "-"
    return key.name, " ".join(key.rights), when(key.added_at), key.added_by, end, state


@command("api_key.help-revoke", api_key)
@click.argument("name")
def revoke(name: str) -> None:
    open_office(flush=False).revoke_api_key(name)
    say("api_key.revoked", id=name)
    answer(Result.build())
