"""The commands that serve until they are stopped."""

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
from xpass._cli.output import say, show, words
from xpass._report import OfficeError, finding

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
@click.option("--stand-in-login", "stand_in", is_flag=True, help=words("service.help-stand-in"))
def serve(folders: tuple[Path, ...], interval: int, stand_in: bool, **listening: Any) -> None:
    _require_extra("server", "fastapi", "uvicorn", "prometheus_client")
    if listening["tls_key"] and not listening["tls_cert"]:
        raise click.UsageError(words("service.key-without-certificate"))
    from xpass import Office
    from xpass._service.server import Server, share_memory_among_threads
    from xpass._service.service import Service

    named = [*filter(None, [named_folder()]), *folders] or [office_folder()]
    with ExitStack() as opened:
        offices = [opened.enter_context(Office(folder)) for folder in dict.fromkeys(named)]
        server = Server(Service(offices, interval=interval, stand_in=stand_in), **listening)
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
