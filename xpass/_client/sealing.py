"""From an order to the sealed messages that carry it, in one call or in two."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from cryptography.x509 import Certificate

from xpass._client.message import SealedMessage, ToSign
from xpass._report import InputError, KeyAccessError, Report, SignatureError, finding
from xpass._rules import check_complaint, check_order
from xpass._wire import Pieces, Schema, label_for, write_label, write_pieces
from xpass.records import Complaint, FaultyDocument, Order
from xpass.security import Algorithms, Signer, Trust
from xpass.security._certificates import describe, given_certificates
from xpass.security._encryption import encrypt
from xpass.security._sealing import Parties, Unsigned, check_parties

Certificates = Sequence[Certificate | str | bytes]
"""The signer's certificate, then any intermediates: as objects, PEM text, or PEM or DER bytes."""

KeepPlain = Callable[[str, bytes], None]
"""Takes the id and the plain XML of each message, once all of them are sealed."""

Plains = Mapping[str, Pieces]
"""The XML of an order and of any complaint, valid against the schema, by the message's id."""


@dataclass(frozen=True)
class _Written:
    """One message of an order, valid against the schema and not yet signed."""

    id: str
    plain: Pieces
    label: bytes
    unsigned: Unsigned


@dataclass(frozen=True)
class Sealer:
    """The keys, certificates and schema with which an authority sends. It keeps no state.

    Only ``seal`` needs the ``signer``. For a key that is elsewhere, ``to_sign`` gives the bytes to
    sign and ``seal_signed`` takes the signatures. The two calls may reach different processes.
    """

    signer: Signer | None
    trust: Trust
    algorithms: Algorithms
    schema: Schema | None

    def plains(self, order: Order) -> Plains:
        """Write and validate an order's XML. This needs no key and no clock, so it can be early."""
        return {name: write_pieces(one, self.schema) for name, one in _messages_of(order).items()}

    def seal(
        self,
        order: Order,
        now: datetime,
        keep_plain: KeepPlain | None = None,
        plains: Plains | None = None,
    ) -> list[SealedMessage]:
        """Return the sealed order and, for replacements, the complaint that is sent after it.

        ``plains`` is what :meth:`plains` gave for this order, if that was called beforehand.
        """
        if self.signer is None:
            raise KeyAccessError(finding("key.no-signer"))
        parties, messages = self._write(order, self.signer.certificates, now, plains)
        signed = [message.unsigned.sign(self.signer) for message in messages]
        return self._encrypt(messages, signed, parties, keep_plain)

    def to_sign(
        self, order: Order, certificates: Certificates, now: datetime
    ) -> tuple[ToSign, ...]:
        """Return what ``Signer.sign`` would get for the order and for its complaint, if any.

        ``now`` is the time of the checks. It has no influence on the bytes.
        """
        _, messages = self._write(order, given_certificates(certificates), now)
        return tuple(
            ToSign(each.id, each.unsigned.algorithm, each.unsigned.data) for each in messages
        )

    def seal_signed(
        self,
        order: Order,
        certificates: Certificates,
        signatures: Sequence[bytes],
        now: datetime,
        keep_plain: KeepPlain | None = None,
    ) -> list[SealedMessage]:
        """Do as ``seal``, with one signature for each item of ``to_sign``, in the same order.

        All checks are made again. Raises ``SignatureError`` unless every signature verifies.
        """
        parties, messages = self._write(order, given_certificates(certificates), now)
        if isinstance(signatures, bytes):
            signatures = [signatures]
        if len(signatures) != len(messages):
            ids = [message.id for message in messages]
            raise SignatureError(
                finding("key.signature-count", given=len(signatures), needed=len(ids), ids=ids)
            )
        signed = []
        for message, signature in zip(messages, signatures, strict=True):
            document = message.unsigned.with_signature(signature)
            if document is None:
                raise SignatureError(
                    finding(
                        "key.wrong-signature",
                        id=message.id,
                        algorithm=message.unsigned.algorithm,
                        certificate=describe(parties.certificates[0]),
                    )
                )
            signed.append(document)
        return self._encrypt(messages, signed, parties, keep_plain)

    def _write(
        self,
        order: Order,
        certificates: Sequence[Certificate],
        now: datetime,
        plains: Plains | None = None,
    ) -> tuple[Parties, list[_Written]]:
        """Make every check, so that no key is asked to sign what cannot be sent."""
        findings = check_order(order, now)
        named = _messages_of(order)
        for message in named.values():
            if isinstance(message, Complaint):
                findings += check_complaint(message, order)
        if not Report(tuple(findings)).ok:
            raise InputError(*findings)
        plains = plains or self.plains(order)
        parties = check_parties(certificates, self.trust, self.algorithms, now)
        return parties, [
            _Written(
                name,
                plain,
                write_label(label_for(named[name]), self.schema),
                Unsigned(plain, parties.certificates, self.algorithms),
            )
            for name, plain in plains.items()
        ]

    def _encrypt(
        self,
        messages: Sequence[_Written],
        signed: Sequence[Iterable[bytes]],
        parties: Parties,
        keep_plain: KeepPlain | None,
    ) -> list[SealedMessage]:
        sealed = [
            SealedMessage(each.id, encrypt(pieces, parties.recipient, self.algorithms), each.label)
            for each, pieces in zip(messages, signed, strict=True)
        ]
        if keep_plain:
            for message in messages:
                keep_plain(message.id, b"".join(message.plain))
        return sealed


def _messages_of(order: Order) -> dict[str, Order | Complaint]:
    named: dict[str, Order | Complaint] = {str(order.external_key): order}
    if order.replacement:
        named[f"R{order.external_key}"] = _complaint_for(order)
    return named


def _complaint_for(order: Order) -> Complaint:
    """Derive the complaint from its replacement order, so that the two cannot disagree."""
    documents = (
        {
            "serial": application.replaces,
            "product": order.product,
            "reason": application.reason,
            "whereabouts": application.whereabouts,
            "replacement_serial": application.serial,
            "comment": application.comment,
        }
        for application in order.applications
    )
    return Complaint(
        header=order.header,
        authority=order.authority,
        product=order.product,
        order_number=order.number,
        documents=tuple(map(FaultyDocument.model_validate, documents)),
    )
