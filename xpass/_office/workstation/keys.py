"""The signer, trust and algorithms that an office's settings name."""

from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from pathlib import Path

from cryptography.x509 import Certificate

from xpass._files import version_of
from xpass._office.workstation.secret_files import stored_secret
from xpass._office.workstation.settings import FILE, Settings, TrustSettings
from xpass._office.workstation.signer_files import files_of
from xpass._report import Finding, KeyAccessError, OfficeError, TrustError, finding
from xpass.security import Algorithms, FileSigner, Signer, TokenSigner, Trust
from xpass.security._certificates import (
    holders,
    parse_certificates,
    read_certificates,
    read_source,
    with_issuers,
)
from xpass.security._health import Listed
from xpass.security._token import UnattendedTokenSigner, public_certificates


def signers_only(settings: Settings) -> bool:
    """Say whether the office has no key of its own, and leaves signing to its listed signers."""
    return bool(settings.key.signers) and not (settings.key.file or settings.key.module)


def signs_here(settings: Settings) -> bool:
    """Say whether this workstation is meant to have a key."""
    return not (settings.receive_only or signers_only(settings))


def load_signer(
    folder: Path, settings: Settings, secret: str | None, *, last_try: bool = False
) -> Signer:
    """Open the key with a password or PIN, by default that of ``secret_file`` or the environment.

    A ``secret`` is checked at once. Without one, a token is logged in to only when it signs.
    """
    key = settings.key
    certificate = folder / key.certificate if key.certificate else None
    if key.module and key.label:
        module, token, label = _module(folder, key.module), key.token, key.label
        if secret:
            return TokenSigner(
                module,
                token=token,
                key=label,
                pin=secret,
                certificate=certificate,
                last_try=last_try,
            )
        pin = stored_secret(folder, key)
        return UnattendedTokenSigner(
            module, token=token, key=label, pin=pin, certificate=certificate
        )
    if signers_only(settings):
        raise OfficeError(finding("key.signers-only"))
    if key.module or not key.file:
        raise OfficeError(finding("settings.no-key", file=str(folder / FILE)))
    file = folder / key.file
    if secret:  # a key that a person has unlocked is not kept for the next caller
        return FileSigner(file, certificate, password=secret)
    versions = version_of(file), certificate and version_of(certificate)
    return _read_signer(file, certificate, stored_secret(folder, key), versions)


@lru_cache(maxsize=1024)  # one for each authority of a data centre
def _read_signer(
    file: Path, certificate: Path | None, password: str | None, _versions: Hashable
) -> FileSigner:
    """Open a key once while its files stay the same: that takes longer than sealing an order."""
    return FileSigner(file, certificate, password=password)


def _module(folder: Path, name: str) -> Path | str:
    """Leave a bare file name to the system's search for libraries."""
    return name if Path(name).name == name else folder / name


def own_certificates(folder: Path, settings: Settings) -> Sequence[Certificate]:
    """Return the office's certificate and its intermediates, without a prompt or a login.

    The result is empty if they are locked away with the key, as in a PKCS#12 file with a password.
    """
    key = settings.key
    found: Sequence[Certificate] = ()
    if not key.module and not signers_only(settings):
        try:
            return load_signer(folder, settings, None).certificates
        except KeyAccessError as error:
            if not error.needs_secret:
                raise
    if key.certificate:
        found = read_certificates(folder / key.certificate)
    elif key.module and key.label:
        found = public_certificates(_module(folder, key.module), token=key.token, key=key.label)
    elif key.file:  # a PEM file has its certificate in clear beside the key
        found = parse_certificates(read_source(folder / key.file, KeyAccessError))
    if not (own := holders(found)):
        return ()
    return with_issuers(max(own, key=lambda each: each.not_valid_after_utc), found)


def read_signers(folder: Path, names: Iterable[str]) -> tuple[list[Listed], list[Finding]]:
    """Return the signers in these files and folders, and the fault of each file that has none."""
    signers: list[Listed] = []
    faults: list[Finding] = []
    for path in (folder / name for name in files_of(folder, names)):
        try:
            found = read_certificates(path)
        except TrustError as error:
            faults += error.report
        else:
            signers += (Listed(str(path), with_issuers(one, found)) for one in holders(found))
    return signers, faults


def load_trust(folder: Path, settings: Settings) -> Trust:
    """Return the certificates and revocation lists as they are now: they change while a desk runs.

    While no file changes it is the same ``Trust``, which knows its chains. It checks dates and
    revocation on every use.
    """
    trust = settings.trust
    if not trust.anchors or not trust.producer:
        raise OfficeError(finding("settings.no-trust", file=str(folder / FILE)))
    names = (*trust.anchors, *trust.producer, *trust.intermediates, *trust.crls, trust.recipient)
    return _read_trust(folder, trust, tuple(version_of(folder / name) for name in names if name))


@lru_cache(maxsize=1024)
def _read_trust(folder: Path, trust: TrustSettings, _versions: Hashable) -> Trust:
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
