"""From a written message to the signed and encrypted one."""

import re
from collections.abc import Sequence
from datetime import datetime

from cryptography.x509 import Certificate

from xpass._report import KeyAccessError, finding
from xpass.security._algorithms import Algorithms, is_legacy
from xpass.security._encryption import encrypt
from xpass.security._fitness import check_may_sign, moment
from xpass.security._signers import Signer
from xpass.security._signing import sign_message
from xpass.security._trust import Trust, choose_recipient

_CANONICAL_ROOT = re.compile(rb'<([\w.-]+) xmlns="[^"]+"')


def seal(
    message: bytes,
    signer: Signer,
    trust: Trust,
    *,
    algorithms: Algorithms = Algorithms(),  # noqa: B008 - frozen
    now: datetime | None = None,
) -> bytes:
    """Check both parties' certificates, then sign and encrypt.

    The message is hashed as it is and never parsed. It must equal its own exclusive and inclusive
    canonical form, and its root must declare a default namespace.
    """
    root = _CANONICAL_ROOT.match(message)
    if not root or not message.endswith(b"</%b>" % root[1]):
        raise ValueError("seal() takes only the canonical bytes of a message")
    now, legacy = moment(now), is_legacy(algorithms)
    certificates = signer.certificates
    check_own(certificates, now, legacy)
    # The producer judges our chain, so the office need not know its own CA. If it does, a
    # revocation stops the order here, and the intermediates it knows travel along.
    chain = trust._chains.find(certificates[0], certificates[1:], now, legacy) or ()
    _, recipient = choose_recipient(trust, now, legacy)
    carried = list(dict.fromkeys([*certificates, *chain[1:-1]]))
    return encrypt(sign_message(message, signer, carried, algorithms), recipient, legacy)


def check_own(certificates: Sequence[Certificate], now: datetime, legacy: bool) -> None:
    """Refuse a signer that has no certificate, or one that is unfit for signing."""
    if not certificates or not all(isinstance(each, Certificate) for each in certificates):
        raise KeyAccessError(finding("key.signer-without-certificate"))
    check_may_sign(certificates[0], now, legacy)
