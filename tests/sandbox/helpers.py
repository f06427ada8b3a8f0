"""An authority with no office, facing a stand-in producer on a fixed day."""

from datetime import UTC, datetime
from functools import cache

from tests.security.helpers import seal
from xpass._wire import label_for, read_message, write_label, write_message
from xpass.records import Complaint, FaultyDocument, Header, Order, order_number, serial_number
from xpass.sandbox import Behaviour, Producer, invent
from xpass.security import Algorithms, FileSigner, Trust, verify

NOW = datetime(2024, 5, 6, 12, tzinfo=UTC)
HEADER = Header(
    created_at=NOW, sender="0729", recipient="BDR", municipality="09162000", branch="02"
)


def serials(*running):
    return tuple(serial_number("0729", number) for number in running)


def people(count, first=1):
    return list(invent(count, first_serial=first, today=NOW.date()))


def order(applications, running=1, **fields):
    usual = {
        "header": HEADER,
        "authority": "0729",
        "product": applications[0].product,
        "number": order_number("0729", running),
        "ordered_at": NOW,
        "slip": b"slip",
        "external_key": f"key-{running}",
        "applications": applications,
    }
    return Order(**usual | fields)


def complaint(*faulty, running=2):
    documents = [
        FaultyDocument(serial=serial, product="314", reason="Chip", whereabouts="Dokument fehlt")
        for serial in faulty
    ]
    number = order_number("0729", running)
    return Complaint(
        header=HEADER, authority="0729", product="314", order_number=number, documents=documents
    )


_signer = cache(FileSigner)


class Authority:
    def __init__(self, folder):
        self.folder = folder
        self.certs = certs = folder / "certs"
        self.signer = _signer(
            (certs / "authority.key").read_bytes(), (certs / "authority.pem").read_bytes()
        )
        self.trust = Trust(anchors=[certs / "ca.pem"], producer=[certs / "producer.pem"])
        self.algorithms = Algorithms()
        self.now = NOW
        self.producer = Producer(folder, clock=lambda: self.now)

    def seal(self, message):
        data = message if isinstance(message, bytes) else write_message(message)
        return seal(data, self.signer, self.trust, algorithms=self.algorithms, now=NOW)

    def open(self, signed):
        reading = read_message(verify(signed, self.trust, algorithms=self.algorithms, now=NOW))
        assert reading.findings == ()
        return reading.message

    def send(self, message, **plan):
        return list(map(self.open, self.producer.answer(self.seal(message), Behaviour(**plan))))

    def deliveries(self, **plan):
        return list(map(self.open, self.producer.deliver(Behaviour(**plan))))

    def post(self, name, message):
        path = self.folder / "outbox" / f"{name}.xml"
        path.parent.mkdir(exist_ok=True)
        path.with_suffix(".vkz").write_bytes(write_label(label_for(message)))
        path.write_bytes(self.seal(message))
        return path
