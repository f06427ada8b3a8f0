"""What a certificate must be, whoever issued it: in date, strong and meant for the job."""

from datetime import UTC, datetime

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.x509 import Certificate

from xpass._report import TrustError, finding
from xpass.security._certificates import describe, extension_of

_MIN_EC_BITS = 256


def min_rsa_bits(legacy: bool) -> int:
    """Return the size of the shortest RSA key that is accepted."""
    return 1024 if legacy else 2048


def moment(now: datetime | None) -> datetime:
    """Return the time of a check in UTC. A naive ``now`` is local time."""
    return datetime.now(UTC) if now is None else now.astimezone(UTC)


def is_current(certificate: Certificate, now: datetime) -> bool:
    """Say whether ``now`` is within the certificate's validity."""
    return certificate.not_valid_before_utc <= now <= certificate.not_valid_after_utc


def check_dates(certificate: Certificate, now: datetime) -> None:
    """Refuse a certificate that is expired or not yet valid."""
    start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if now < start:
        raise TrustError(
            finding("trust.not-yet-valid", certificate=describe(certificate), at=start)
        )
    if now > end:
        raise TrustError(finding("trust.expired", certificate=describe(certificate), at=end))


def check_may_sign(certificate: Certificate, now: datetime, legacy: bool) -> None:
    """Refuse a certificate that is unfit for signing. Without a key usage, any use is allowed."""
    check_dates(certificate, now)
    _check_strength(certificate, legacy)
    usage = extension_of(certificate.extensions, x509.KeyUsage)
    if usage and not (usage.digital_signature or usage.content_commitment):
        raise TrustError(finding("trust.not-for-signing", certificate=describe(certificate)))


def encryption_key(certificate: Certificate, now: datetime, legacy: bool) -> rsa.RSAPublicKey:
    """Return the key to encrypt to, or refuse a certificate that is unfit for that."""
    check_dates(certificate, now)
    _check_strength(certificate, legacy)
    key = certificate.public_key()
    usage = extension_of(certificate.extensions, x509.KeyUsage)
    if not isinstance(key, rsa.RSAPublicKey) or (usage and not usage.key_encipherment):
        raise TrustError(finding("trust.not-for-encrypting", certificate=describe(certificate)))
    return key


def _check_strength(certificate: Certificate, legacy: bool) -> None:
    key = certificate.public_key()
    if isinstance(key, rsa.RSAPublicKey) and key.key_size >= min_rsa_bits(legacy):
        return
    if isinstance(key, ec.EllipticCurvePublicKey) and key.key_size >= _MIN_EC_BITS:
        return
    name = describe(certificate)
    raise TrustError(
        finding("trust.weak-key", certificate=name, rsa=min_rsa_bits(legacy), ec=_MIN_EC_BITS)
    )
