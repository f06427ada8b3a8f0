"""The commands that serve until they are stopped."""

import os
import sys
import threading
import webbrowser
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from xpass._cli.opening import named_folder, office_folder, open_office
from xpass._cli.options import PATH, command
from xpass._cli.output import say, show, words
from xpass._office.workstation.settings import Settings
from xpass._report import OfficeError, finding

_PORT, _INTERVAL, _LAST_SECONDS = 8729, 10, 2
_DESK = ("flask", "PIL", "uvicorn", "a2wsgi")


@command("help.serve", office=False, json=False)
@click.option(
    "--office",
    "folders",
    type=PATH,
    metavar="DIR",
    multiple=True,
    help=words("service.help-office"),
)
@click.option(
    "--offices", "directory", type=PATH, metavar="DIR", help=words("service.help-offices")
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
@click.option("--stand-in-login", "stand_in", is_flag=True, help=words("service.help-stand-in"))
@click.option(
    "--metrics-token", type=PATH, metavar="FILE", help=words("service.help-metrics-token")
)
def serve(
    folders: tuple[Path, ...],
    directory: Path | None,
    interval: int,
    metrics_token: Path | None,
    **listening: Any,
) -> None:
    _require_extra("server", "fastapi", "prometheus_client", "authlib", "requests", *_DESK)
    if listening["tls_key"] and not listening["tls_cert"]:
        raise click.UsageError(words("service.key-without-certificate"))
    from xpass._service import log
    from xpass._service.folders import Folders
    from xpass._service.server import Server, share_memory_among_threads
    from xpass._service.service import Service, read_token

    named = [*filter(None, [named_folder()]), *folders]
    followed = Folders(named if named or directory else [office_folder()], directory)
    found = followed.look().values()
    offices = [one.settings for one in found if one.settings]
    if not (offices or directory):  # a directory may get its offices later
        raise OfficeError(*(fault for one in found for fault in one.faults))
    if metrics_token:
        read_token(metrics_token)
    share_memory_among_threads()
    service = Service((), followed, interval=interval, metrics_token=metrics_token)
    server = Server(service, **listening)
    log.start()
    server.catch_signals()
    _say_what_is_served(offices, server.address, listening["stand_in"])
    server.serve_until_stopped()
    say("service.stopped")
    # Python would wait for a thread that hangs. A killed job loses nothing.
    sys.stdout.flush()
    ending = threading.Timer(_LAST_SECONDS, os._exit, [0])
    ending.daemon = True
    ending.start()


def _say_what_is_served(offices: Sequence[Settings], address: str, stand_in: bool) -> None:
    from xpass._desk.central import has_desk

    if offices and all(one.sandbox for one in offices):
        show(words("cli.sandbox"), colour="magenta", impersonal=True)
    authorities = [one.authority for one in offices] or "-"
    show(words("service.started", authority=authorities, address=address), impersonal=True)
    for one in offices:
        if has_desk(one, stand_in=stand_in):
            show(
                words("service.desk-at", address=f"{address}/desk/{one.authority}/"),
                impersonal=True,
            )


def _require_extra(extra: str, *modules: str) -> None:
    if not all(map(find_spec, modules)):
        raise OfficeError(finding("office.extra-missing", extra=extra))


@command("help.desk", clerk=True, json=False)
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, metavar="N", help=words("desk.help-port")
)
@click.option("--no-browser", is_flag=True, help=words("desk.help-no-browser"))
def desk(port: int, no_browser: bool) -> None:
    _require_extra("desk", *_DESK)
    from xpass._desk import Server

    server = Server(open_office(), port)
    with suppress(KeyboardInterrupt):
        say("desk.started")
        show(server.guard.address)
        if not no_browser:
            # In a thread, since a browser that runs in the terminal returns only when it ends.
            address = server.guard.one_time_address()
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        server.serve_until_stopped()
    say("desk.stopped-serving")
