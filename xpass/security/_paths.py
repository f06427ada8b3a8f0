"""Path building and validation by RFC 5280, with pyhanko-certvalidator. Imported on use."""

import asyncio
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta

from asn1crypto import x509 as asn1  # type: ignore[import-untyped]
from cryptography.x509 import Certificate, load_der_x509_certificate
from pyhanko_certvalidator import CertificateValidator, ValidationContext, errors
from pyhanko_certvalidator.path import ValidationPath
from pyhanko_certvalidator.policy_decl import DisallowWeakAlgorithmsPolicy

from xpass._report import TrustError, finding
from xpass.security._certificates import (
    ASN1CRYPTO,
    check_dates,
    der_of,
    describe,
    is_current,
    min_rsa_bits,
)


def find_chain(
    certificate: Certificate,
    anchors: Sequence[Certificate],
    intermediates: Iterable[Certificate],
    now: datetime,
    legacy: bool,
) -> tuple[Certificate, ...] | None:
    """Return the valid chain from a certificate up to an anchor, or ``None`` if none leads there.

    A chain that leads there but is not valid is refused. Revocation is not looked at.
    """
    # Of two anchors with one name and key, the library keeps the first.
    anchors = sorted(anchors, key=lambda anchor: not is_current(anchor, now))
    with ASN1CRYPTO:
        # The library is asynchronous. A thread of its own leaves the caller's event loop alone.
        with ThreadPoolExecutor(1) as worker:
            job = worker.submit(
                asyncio.run, _validate(certificate, anchors, intermediates, now, legacy)
            )
        try:
            path = job.result()
        except (errors.PathBuildingError, errors.InvalidCertificateError):
            return None
        except (errors.ExpiredError, errors.NotYetValidError) as error:
            for link in _links(error.original_path):
                check_dates(link, now)
            raise _broken(certificate, error) from None
        except Exception as error:  # a damaged certificate raises whatever its ASN.1 parser meets
            raise _broken(certificate, error) from None
        return (certificate, *_links(path)[1:])


async def _validate(
    certificate: Certificate,
    anchors: Iterable[Certificate],
    intermediates: Iterable[Certificate],
    now: datetime,
    legacy: bool,
) -> ValidationPath:
    weak_hashes = frozenset({"md2", "md5"} if legacy else {"md2", "md5", "sha1"})
    context = ValidationContext(
        trust_roots=[_convert(anchor) for anchor in anchors],
        other_certs=[_convert(each) for each in intermediates],
        moment=now,
        time_tolerance=timedelta(0),
        allow_fetching=False,
        revocation_mode="none",
        algorithm_usage_policy=DisallowWeakAlgorithmsPolicy(  # type: ignore[no-untyped-call]
            weak_hashes, rsa_key_size_threshold=min_rsa_bits(legacy)
        ),
    )
    return await CertificateValidator(_convert(certificate), None, context).async_validate_path()


def _convert(certificate: Certificate) -> asn1.Certificate:
    return asn1.Certificate.load(der_of(certificate))


def _links(path: ValidationPath) -> list[Certificate]:
    return [load_der_x509_certificate(each.dump()) for each in path.iter_certs(True)][::-1]


def _broken(certificate: Certificate, error: Exception) -> TrustError:
    reason = " ".join(str(error).split())[:300]
    return TrustError(
        finding("trust.broken-chain", certificate=describe(certificate), reason=reason)
    )
