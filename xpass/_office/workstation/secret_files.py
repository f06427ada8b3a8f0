"""The secrets that nobody is asked for: the key's password or PIN, and the sign-in's secret."""

import os
from collections.abc import Iterator
from pathlib import Path

from xpass._files import read_secret
from xpass._office.workstation.settings import KeySettings, LoginSettings, Settings
from xpass._report import Finding, KeyAccessError, OfficeError, finding


def stored_secret(folder: Path, key: KeySettings) -> str | None:
    """Return what ``secret_file`` holds now, or without that setting the environment's secret.

    A faulty file raises. Any other secret may be another office's, and would cost a card a try.
    """
    if key.secret_file is None:
        return os.environ.get("XPASS_PIN" if key.module else "XPASS_KEY_PASSWORD")
    path = folder / key.secret_file
    try:
        return read_secret(path)
    except OSError as error:
        unreadable = finding("key.secret-unreadable", file=str(path), reason=error.strerror)
        raise KeyAccessError(unreadable) from None
    except ValueError:
        raise KeyAccessError(finding("key.secret-unusable", file=str(path))) from None


def client_secret(folder: Path, login: LoginSettings) -> str:
    """Return the secret for the provider, or raise if a file of the sign-in is unusable."""
    if login.ca_file and not (folder / login.ca_file).is_file():
        raise OfficeError(finding("login.not-set-up", reason="login.ca_file"))
    try:
        return read_secret(folder / login.client_secret_file).strip()
    except (OSError, ValueError):
        raise OfficeError(finding("login.not-set-up", reason="login.client_secret_file")) from None


def faults(folder: Path, settings: Settings) -> Iterator[Finding]:
    """Name the files that would fail at the next signature or sign-in. No secret is tried."""
    try:
        if not settings.receive_only:
            stored_secret(folder, settings.key)
    except KeyAccessError as error:
        yield from error.report
    try:
        if settings.login:
            client_secret(folder, settings.login)
    except OfficeError as error:
        yield from error.report
