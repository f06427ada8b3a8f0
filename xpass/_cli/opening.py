"""Opens the office that a command works for, and its key."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING

import click

from xpass._cli.output import show, wants_json, words

if TYPE_CHECKING:
    from xpass import Office
    from xpass.records import Packaging
    from xpass.security import Signer


def named_folder() -> Path | None:
    """Return the folder that ``--office`` names."""
    folder: Path | None = click.get_current_context().meta.get("xpass.office")
    return folder


def office_folder() -> Path:
    """Return the folder that was named, or else XPASS_OFFICE, or else the current one."""
    return named_folder() or Path(os.environ.get("XPASS_OFFICE") or ".")


def open_office(
    folder: Path | None = None,
    *,
    branch: str | None = None,
    packaging: Packaging | None = None,
    aside: bool = False,
    flush: bool = True,
) -> Office:
    """Open the office, say if it is a sandbox, and finish what a killed command left queued.

    ``aside`` keeps that notice off standard output, for a command that prints a file there.
    """
    from xpass import Office

    context = click.get_current_context()
    clerk = context.meta.get("xpass.clerk")
    office = Office(folder or office_folder(), clerk=clerk, packaging=packaging)
    context.call_on_close(office.close)
    context.meta["xpass.sandbox"] = office.settings.sandbox
    context.meta["xpass.zone"] = office.settings.timezone
    if office.settings.sandbox and not wants_json():
        show(words("cli.sandbox"), colour="magenta", aside=aside, impersonal=True)
    if flush:
        office.flush(wait=False)  # what stays queued shows in status, attention and doctor
    return office if branch is None else office.as_clerk(office.clerk, branch=branch)


def office_if_any() -> Office | None:
    """Open the office for a command that needs none and changes nothing. A named one must exist."""
    if named_folder() is None and not (office_folder() / "xpass.toml").is_file():
        return None
    return open_office(flush=False)


def unlock(office: Office) -> Signer:
    """Open the office's key, asking for its password or PIN if it needs one."""
    from xpass._cli.keys import with_secret

    return with_secret(
        lambda secret, last_try: office.signer(secret, last_try=last_try), "cli.secret", piped=True
    )
