"""From an order to the sealed messages that carry it."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from xpass._client.message import SealedMessage
from xpass._report import InputError, Report
from xpass._rules import check_complaint, check_order
from xpass._wire import Schema, label_for, write_label, write_message
from xpass.records import Complaint, FaultyDocument, Order
from xpass.security import Algorithms, Signer, Trust
from xpass.security._sealing import seal


@dataclass(frozen=True)
class Sealer:
    """The keys, certificates and schema with which an authority sends."""

    signer: Signer
    trust: Trust
    algorithms: Algorithms
    schema: Schema | None

    def seal(
        self, order: Order, now: datetime, keep_plain: Callable[[str, bytes], None] | None = None
    ) -> list[SealedMessage]:
        """Return the sealed order and, for replacements, the complaint that is sent after it."""
        findings = check_order(order, now)
        named: dict[str, Order | Complaint] = {str(order.external_key): order}
        if order.replacement:
            named[f"R{order.external_key}"] = complaint = _complaint_for(order)
            findings += check_complaint(complaint, order)
        if not Report(tuple(findings)).ok:
            raise InputError(*findings)
        sealed = []
        for name, message in named.items():
            plain = write_message(message, self.schema)
            xml = seal(plain, self.signer, self.trust, algorithms=self.algorithms, now=now)
            sealed.append(SealedMessage(name, xml, write_label(label_for(message), self.schema)))
            if keep_plain:
                keep_plain(name, plain)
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
