"""The commands that serve until they are stopped, and the keys to the HTTP service."""

import logging
import threading
import webbrowser
from contextlib import ExitStack, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from xpass._cli.opening import named_folder, office_folder, open_office
from xpass._cli.options import PATH, command
from xpass._cli.output import answer, say, show, show_table, wants_json, when, words
from xpass._json.base import Result
from xpass._json.upkeep import ApiKeysResult, NewApiKeyResult
from xpass._report import OfficeError, finding
from xpass._results.upkeep import ApiKey, Right

_PORT, _INTERVAL = 8729, 10


@command("help.serve", office=False, json=False)
@click.option(
    "--office",
    "folders",
    type=PATH,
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
@click.option("--tls-cert", type=PATH, metavar="FILE", help=words("service.help-tls-cert"))
@click.option("--tls-key", type=PATH, metavar="FILE", help=words("service.help-tls-key"))
@click.option("--behind-proxy", is_flag=True, help=words("service.help-behind-proxy"))
@click.option(
    "--interval",
    type=click.IntRange(0, 86_400),
    default=_INTERVAL,
    metavar="SECONDS",
    help=words("service.help-interval", seconds=_INTERVAL),
)
def serve(folders: tuple[Path, ...], interval: int, **listening: Any) -> None:
    _require_extra("server", "fastapi", "uvicorn", "prometheus_client")
    if listening["tls_key"] and not listening["tls_cert"]:
        raise click.UsageError(words("service.key-without-certificate"))
    from xpass import Office
    from xpass._service.server import Server, share_memory_among_threads
    from xpass._service.service import Service

    named = [*filter(None, [named_folder()]), *folders] or [office_folder()]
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


def _require_extra(extra: str, *modules: str) -> None:
    if not all(map(find_spec, modules)):
        raise OfficeError(finding("office.extra-missing", extra=extra))


def _start_log() -> None:
    """Give every line its time, in place of the notes that a command prints while it waits."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")
    logger = logging.getLogger("xpass")
    logger.handlers.clear()
    logger.setLevel(logging.INFO)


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
def add(name: str, rights: tuple[str, ...]) -> None:
    # Only the key goes to standard output, so that a script can take it from there.
    secret = open_office(aside=True, flush=False).add_api_key(name, rights or None)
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
    state = "valid" if key.valid else "revoked" if key.revoked_at else "restored"
    added = when(key.added_at)
    return key.name, " ".join(key.rights), added, key.added_by, words(f"api_key.is-{state}")


@command("api_key.help-revoke", api_key)
@click.argument("name")
def revoke(name: str) -> None:
    open_office(flush=False).revoke_api_key(name)
    say("api_key.revoked", id=name)
    answer(Result.build())


@command("help.desk", clerk=True, json=False)
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, metavar="N", help=words("desk.help-port")
)
@click.option("--no-browser", is_flag=True, help=words("desk.help-no-browser"))
def desk(port: int, no_browser: bool) -> None:
    _require_extra("desk", "flask", "PIL", "waitress")
    from xpass._desk import Server

    server = Server(open_office(), port)
    with suppress(KeyboardInterrupt):
        say("desk.started")
        show(server.guard.address)
        if not no_browser:
            # In a thread, since a browser that runs in the terminal returns only when it ends.
            address = server.guard.one_time_address()
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        server.run()
    say("desk.stopped-serving")
