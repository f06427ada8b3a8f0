"""``xpass desk``: the clerk's pages, served until the command is interrupted."""

import threading
import webbrowser
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import click

from xpass._cli.office_option import clerk_option, office_option, open_office
from xpass._cli.output import say, show, words
from xpass._report import OfficeError, finding

_EXTRA = ("flask", "PIL", "waitress")


@click.command(help=words("help.desk"))
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, metavar="N", help=words("desk.help-port")
)
@click.option("--no-browser", is_flag=True, help=words("desk.help-no-browser"))
@office_option
@clerk_option
def desk(port: int, no_browser: bool, folder: Path | None) -> None:
    """Serve the desk."""
    if not all(map(find_spec, _EXTRA)):
        raise OfficeError(finding("office.extra-missing", extra="desk"))
    from xpass._desk import Server

    server = Server(open_office(folder), port)
    with suppress(KeyboardInterrupt):
        say("desk.started")
        show(server.guard.address)
        if not no_browser:
            # In a thread, since a browser that runs in the terminal returns only when it ends.
            address = server.guard.one_time_address()
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        server.run()
    say("desk.stopped-serving")
