"""The signer, trust and algorithms that an office's settings name."""

import os
from pathlib import Path

from xpass._office.settings import FILE, Settings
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
    """Read the certificates and revocation lists afresh, since they change while a desk runs."""
    trust = settings.trust
    if not trust.anchors or not trust.producer:
        raise OfficeError(finding("settings.no-trust", file=str(folder / FILE)))
    return Trust(
        anchors=[folder / name for name in trust.anchors],
        producer=[folder / name for name in trust.producer],
        intermediates=[folder / name for name in trust.intermediates],
        crls=[folder / name for name in trust.crls],
        recipient=folder / trust.recipient if trust.recipient else None,
    )


def load_algorithms(settings: Settings) -> Algorithms:
    """Return the chosen algorithms."""
    return Algorithms(**settings.algorithms.model_dump(exclude_none=True))
