"""A sealed message, as a transport gets it."""

from dataclasses import dataclass, field

from xpass._results.orders import Signature


@dataclass(frozen=True, slots=True)
class SealedMessage:
    """A signed and encrypted order or complaint.

    ``id`` is stable, safe as a file name, and starts with ``R`` and the order's key for a
    complaint. ``xml`` is the ``dataSigEnc`` document, and ``label`` the Verfahrenskennzeichen that
    travels beside it in clear. ``signature`` is there when the message has just been sealed.
    """

    id: str
    xml: bytes = field(repr=False)
    label: bytes = field(repr=False)
    signature: Signature | None = field(default=None, repr=False, compare=False)
