"""The signer, trust and algorithms that an office's settings name."""

import os
from collections.abc import Hashable
from functools import lru_cache
from pathlib import Path

from xpass._office.settings import FILE, Settings, TrustSettings
from xpass._report import OfficeError, finding
from xpass.security import Algorithms, FileSigner, Signer, TokenSigner, Trust


def load_signer(folder: Path, settings: Settings, secret: str | None) -> Signer:
    """Open the key with a password or PIN, by default the one in the environment."""
    key = settings.key
    certificate = folder / key.certificate if key.certificate else None
    if key.module and key.label:
        pin = secret or os.environ.get("XPASS_PIN")
        module = folder / key.module if Path(key.module).name != key.module else key.module
        return TokenSigner(module, token=key.token, key=key.label, pin=pin, certificate=certificate)
    if key.module or not key.file:
        raise OfficeError(finding("settings.no-key", file=str(folder / FILE)))
    password = secret or os.environ.get("XPASS_KEY_PASSWORD")
    return FileSigner(folder / key.file, certificate, password=password)


def load_trust(folder: Path, settings: Settings) -> Trust:
    """Return the certificates and revocation lists as they are now: they change while a desk runs.

    While no file changes it is the same ``Trust``, which knows its chains. It checks dates and
    revocation on every use.
    """
    trust = settings.trust
    if not trust.anchors or not trust.producer:
        raise OfficeError(finding("settings.no-trust", file=str(folder / FILE)))
    names = (*trust.anchors, *trust.producer, *trust.intermediates, *trust.crls, trust.recipient)
    return _read_trust(folder, trust, tuple(_version(folder / name) for name in names if name))


@lru_cache(maxsize=64)
def _read_trust(folder: Path, trust: TrustSettings, _versions: Hashable) -> Trust:
    return Trust(
        anchors=[folder / name for name in trust.anchors],
        producer=[folder / name for name in trust.producer],
        intermediates=[folder / name for name in trust.intermediates],
        crls=[folder / name for name in trust.crls],
        recipient=folder / trust.recipient if trust.recipient else None,
    )


def _version(path: Path) -> Hashable:
    try:
        status = path.stat()
    except (OSError, ValueError):  # Trust says what is wrong
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def load_algorithms(settings: Settings) -> Algorithms:
    """Return the chosen algorithms."""
    return Algorithms(**settings.algorithms.model_dump(exclude_none=True))
