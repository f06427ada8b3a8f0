"""Sealing an order into its messages, in one call or in two, and opening the signed replies."""

from base64 import b64encode
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime

from cryptography.x509 import Certificate

from xpass._client.message import SealedMessage
from xpass._models import Model
from xpass._report import Finding, InputError, KeyAccessError, Report, SignatureError, finding
from xpass._results.orders import Signature
from xpass._rules import check_complaint, check_order
from xpass._waiting import BackgroundCall
from xpass._wire import Pieces, Schema, label_for, read_message, write_label, write_pieces
from xpass.records import Complaint, FaultyDocument, Order, Reply
from xpass.security import Algorithms, SignatureAlgorithm, Signer, Trust, verify
from xpass.security._certificates import describe, given_certificates
from xpass.security._encryption import encrypt
from xpass.security._sealing import Parties, Unsigned, check_parties

Certificates = Sequence[Certificate | str | bytes]
"""The signer's certificate, then any intermediates: as objects, PEM text, or PEM or DER bytes."""

KeepPlain = Callable[[str, bytes], None]
"""Takes the id and the plain XML of each message, once all of them are sealed."""


class ToSign(Model):
    """What a key that is elsewhere must sign for one message.

    ``message`` is the ``id`` that the sealed message will have. ``data`` and ``algorithm`` are the
    arguments of ``Signer.sign``: the data are under 1 KiB and hold no personal data.
    """

    message: str
    algorithm: SignatureAlgorithm
    data: bytes


@dataclass(frozen=True)
class _Message:
    """One message of an order, valid against the schema and not yet signed."""

    id: str
    plain: Pieces
    label: bytes
    unsigned: Unsigned

    def sealed(self, xml: bytes) -> SealedMessage:
        signature = Signature(
            message=self.id,
            algorithm=self.unsigned.algorithm,
            signed_info=self.unsigned.data.decode(),
            value=b64encode(self.unsigned.signature).decode(),
        )
        return SealedMessage(self.id, xml, self.label, signature)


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

    def seal(
        self, order: Order, now: datetime, keep_plain: KeepPlain | None = None
    ) -> list[SealedMessage]:
        """Return the sealed order and, for replacements, the complaint that is sent after it."""
        if self.signer is None:
            raise KeyAccessError(finding("key.no-signer"))
        parties, messages = self._write(order, self.signer.certificates, now)
        signed = [message.unsigned.sign(self.signer) for message in messages]
        return self._encrypt(parties, messages, signed, keep_plain)

    def to_sign(
        self, order: Order, certificates: Certificates, now: datetime
    ) -> tuple[ToSign, ...]:
        """Return what ``Signer.sign`` would get for the order and for its complaint, if any.

        ``now`` is the time of the checks. It has no influence on the bytes.
        """
        _, messages = self._write(order, given_certificates(certificates), now)
        return tuple(
            ToSign(message=each.id, algorithm=each.unsigned.algorithm, data=each.unsigned.data)
            for each in messages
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
        return self._encrypt(parties, messages, signed, keep_plain)

    def _write(
        self, order: Order, certificates: Sequence[Certificate], now: datetime
    ) -> tuple[Parties, list[_Message]]:
        """Make every check, so that no key is asked to sign what cannot be sent."""
        findings = check_order(order, now)
        named: dict[str, Order | Complaint] = {str(order.external_key): order}
        if order.replacement and not order.complained:
            named[f"R{order.external_key}"] = complaint = _complaint_for(order)
            findings += check_complaint(complaint, order)
        if not Report(tuple(findings)).ok:
            raise InputError(*findings)
        parties = check_parties(certificates, self.trust, self.algorithms, now)
        messages = []
        for name, message in named.items():
            plain, validate = write_pieces(message, self.schema)
            validation = BackgroundCall(validate)  # on another core, while this one hashes
            unsigned = Unsigned(plain, parties.certificates, self.algorithms)
            validation.wait()
            label = write_label(label_for(message), self.schema)
            messages.append(_Message(name, plain, label, unsigned))
        return parties, messages

    def _encrypt(
        self,
        parties: Parties,
        messages: Sequence[_Message],
        signed: Sequence[Iterable[bytes]],
        keep_plain: KeepPlain | None,
    ) -> list[SealedMessage]:
        sealed = [
            each.sealed(encrypt(pieces, parties.recipient, self.algorithms))
            for each, pieces in zip(messages, signed, strict=True)
        ]
        if keep_plain:
            for message in messages:
                keep_plain(message.id, b"".join(message.plain))
        return sealed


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


def open_reply(
    data: bytes,
    authority: str,
    trust: Trust,
    algorithms: Algorithms,
    now: datetime,
    file: str | None = None,
) -> tuple[Reply, tuple[Finding, ...]]:
    """Return a reply that the producer signed for this authority, with any warnings on it."""
    covered = verify(data, trust, algorithms=algorithms, now=now, file=file)
    reading = read_message(covered, file=file)
    reply = reading.message
    if not isinstance(reply, Reply):
        raise InputError(finding("reply.not-a-reply", file=file))
    if reply.header.recipient != authority:
        recipient = reply.header.recipient
        raise InputError(finding("reply.not-ours", file=file, theirs=recipient, ours=authority))
    return reply, reading.findings
