"""A message as others get it: the bytes for a signer, and the sealed whole for a transport."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # a transport needs no cryptography
    from xpass.security import SignatureAlgorithm


@dataclass(frozen=True, slots=True)
class ToSign:
    """What a key that is elsewhere must sign for one message.

    ``message`` is the ``id`` that the sealed message will have. ``data`` and ``algorithm`` are the
    arguments of ``Signer.sign``: the data are under 1 KiB and hold no personal data.
    """

    message: str
    algorithm: "SignatureAlgorithm"
    data: bytes


@dataclass(frozen=True, slots=True)
class SealedMessage:
    """A signed and encrypted order or complaint.

    ``id`` is stable, safe as a file name, and starts with ``R`` and the order's key for a
    complaint. ``xml`` is the ``dataSigEnc`` document, and ``label`` the Verfahrenskennzeichen that
    travels beside it in clear.
    """

    id: str
    xml: bytes = field(repr=False)
    label: bytes = field(repr=False)
