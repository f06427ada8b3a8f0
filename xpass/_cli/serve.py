"""``xpass serve`` and ``xpass api-key``: the HTTP service, and the keys to it."""

import logging
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from xpass._cli.office_option import clerk_option, office_folder, office_option, open_office
from xpass._cli.output import finish, json_option, say, show, show_table, wants_json, words
from xpass._report import OfficeError, finding
from xpass._results.upkeep import ApiKey, Right

_EXTRA = ("fastapi", "uvicorn", "prometheus_client")
_PORT, _INTERVAL = 8729, 10
_PATH = click.Path(path_type=Path)


@click.command(help=words("help.serve"))
@click.option(
    "--office",
    "folders",
    type=_PATH,
    metavar="DIR",
    multiple=True,
    help=words("service.help-office"),
)
@click.option("--host", default="127.0.0.1", metavar="ADDRESS", help=words("service.help-host"))
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=_PORT,
    metavar="N",
    help=words("service.help-port", number=_PORT),
)
@click.option("--tls-cert", type=_PATH, metavar="FILE", help=words("service.help-tls-cert"))
@click.option("--tls-key", type=_PATH, metavar="FILE", help=words("service.help-tls-key"))
@click.option("--behind-proxy", is_flag=True, help=words("service.help-behind-proxy"))
@click.option(
    "--interval",
    type=click.IntRange(0, 86_400),
    default=_INTERVAL,
    metavar="SECONDS",
    help=words("service.help-interval", seconds=_INTERVAL),
)
def serve(folders: tuple[Path, ...], interval: int, **listening: Any) -> None:
    """Serve offices until the process is told to stop."""
    if not all(map(find_spec, _EXTRA)):
        raise OfficeError(finding("office.extra-missing", extra="server"))
    if listening["tls_key"] and not listening["tls_cert"]:
        raise click.UsageError(words("service.key-without-certificate"))
    from xpass import Office
    from xpass._service.server import Server, share_memory_among_threads
    from xpass._service.service import Service

    before = click.get_current_context().meta.get("xpass.folder")
    named = [*filter(None, [before]), *folders] or [office_folder(None)]
    with ExitStack() as opened:
        offices = [opened.enter_context(Office(folder)) for folder in dict.fromkeys(named)]
        server = Server(Service(offices, interval=interval), **listening)
        _start_log()
        share_memory_among_threads()
        server.catch_signals()
        if all(office.settings.sandbox for office in offices):
            show(words("cli.sandbox"), colour="magenta", impersonal=True)
        authorities = [office.settings.authority for office in offices]
        started = words("service.started", authority=authorities, address=server.address)
        show(started, impersonal=True)
        server.serve_until_stopped()
    say("service.stopped")


def _start_log() -> None:
    """Give every line its time, in place of the notes that a command prints while it waits."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")
    logger = logging.getLogger("xpass")
    logger.handlers.clear()
    logger.setLevel(logging.INFO)


@click.group("api-key", help=words("help.api-key"))
def api_key() -> None:
    """Look after the keys to the service."""


@api_key.command(help=words("api_key.help-add"))
@click.argument("name")
@click.option(
    "--right",
    "rights",
    multiple=True,
    metavar="RIGHT",
    type=click.Choice([right.value for right in Right]),
    help=words("api_key.help-right", rights=list(Right)),
)
@office_option
@clerk_option
@json_option
def add(name: str, rights: tuple[str, ...], folder: Path | None) -> None:
    """Make a key. Only the key goes to standard output, so that a script can take it from there."""
    secret = open_office(folder, aside=True, flush=False).add_api_key(name, rights or None)
    if not wants_json():
        show(words("api_key.added", id=name), aside=True)
        show(secret, impersonal=True)
    finish(key=secret)


@api_key.command("list", help=words("api_key.help-list"))
@office_option
@json_option
def list_keys(folder: Path | None) -> None:
    """List the keys."""
    keys = open_office(folder, flush=False).api_keys()
    if keys:
        show_table(words("api_key.headings").split("|"), [_row(key) for key in keys])
    else:
        say("api_key.none")
    finish(keys=keys)


def _row(key: ApiKey) -> tuple[str, ...]:
    state = "valid" if key.valid else "revoked" if key.revoked_at else "restored"
    added = words("cli.time", time=key.added_at.astimezone())
    return key.name, " ".join(key.rights), added, key.added_by, words(f"api_key.is-{state}")


@api_key.command(help=words("api_key.help-revoke"))
@click.argument("name")
@office_option
@json_option
def revoke(name: str, folder: Path | None) -> None:
    """Revoke a key."""
    open_office(folder, flush=False).revoke_api_key(name)
    say("api_key.revoked", id=name)
    finish()
