"""The options that say which office and clerk a command works for."""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from xpass._cli.output import add_to_json, show, wants_json, words
from xpass._report import Finding, finding, locale_language

if TYPE_CHECKING:
    from xpass import Office
    from xpass.records import Packaging
    from xpass.security import Signer


def _remember(context: click.Context, option: click.Parameter, value: object) -> object:
    """Let an option stand before the command's name as well as after it."""
    key = f"xpass.{option.name}"
    if isinstance(value, str):
        try:
            value.encode()
        except UnicodeEncodeError:
            raise click.BadParameter(not_text(value).message(locale_language())) from None
    if value is not None and value is not False:
        context.meta[key] = value
    return context.meta.get(key)


office_option = click.option(
    "--office",
    "folder",
    type=click.Path(path_type=Path),
    metavar="DIR",
    callback=_remember,
    help=words("help.office"),
)
clerk_option = click.option(
    "--clerk", metavar="NAME", expose_value=False, callback=_remember, help=words("help.clerk")
)


def quiet_option() -> click.Option:
    """Return the option that keeps names and birth dates out of what a command prints."""
    text = words("console.help-quiet")
    return click.Option(
        ["--quiet"], is_flag=True, expose_value=False, callback=_remember, help=text
    )


def not_text(value: str) -> Finding:
    """Return the finding for an argument with bytes that the system could not decode."""
    return finding("console.not-text", value=re.sub("[\ud800-\udfff]", "\ufffd", value))


def office_folder(folder: Path | None) -> Path:
    """Return the folder that was named, or else XPASS_OFFICE, or else the current one."""
    return folder or Path(os.environ.get("XPASS_OFFICE") or ".")


def open_office(
    folder: Path | None,
    *,
    branch: str | None = None,
    packaging: Packaging | None = None,
    aside: bool = False,
    flush: bool = True,
) -> Office:
    """Open the office, say if it is a sandbox, and finish what a killed command left queued.

    ``aside`` keeps the sandbox mark off standard output, for a command that prints a file there.
    """
    from xpass import Office

    context = click.get_current_context()
    clerk = context.meta.get("xpass.clerk")
    office = Office(office_folder(folder), clerk=clerk, branch=branch, packaging=packaging)
    context.call_on_close(office.close)
    add_to_json(sandbox=office.settings.sandbox)
    if office.settings.sandbox and not wants_json():
        show(words("cli.sandbox"), colour="magenta", aside=aside, impersonal=True)
    if flush:
        office.flush(wait=False)  # what stays queued shows in status, attention and doctor
    return office


def office_if_any(folder: Path | None) -> Office | None:
    """Open the office for a command that needs none and changes nothing. A named one must exist."""
    if folder is None and not (office_folder(None) / "xpass.toml").is_file():
        return None
    return open_office(folder, flush=False)


def unlock(office: Office) -> Signer:
    """Open the office's key, asking for its password or PIN if it needs one."""
    from xpass._cli.keys import with_secret

    return with_secret(
        lambda secret, last_try: office.signer(secret, last_try=last_try), "cli.secret", piped=True
    )
