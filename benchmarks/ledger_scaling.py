"""Look up a serial and book a reply with 1,000 and with 1,000,000 documents in the ledger.

    python benchmarks/ledger_scaling.py [POSTGRES_URL_SMALL POSTGRES_URL_LARGE]

The filling is written straight into the tables: orders of 100 with four history lines a document
and two replies an order. The timed calls go through Office, on orders placed the ordinary way.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path
from random import Random

import xpass
from xpass._ledger import schema
from xpass.records import check_digit, order_number
from xpass.records._identifiers import ALPHABET
from xpass.sandbox import Producer, invent

ROUNDS, PER_ORDER = 40, 100


def filler_serial(index):
    """Start with a letter, so that none meets the serials of the timed orders."""
    digits = [ALPHABET[index // 27**power % 27] for power in range(4)]
    body = "0729" + ALPHABET[10 + index // 27**4] + "".join(reversed(digits))
    return body + check_digit(body)


def fill(office, size):
    with office._site.ledger.write() as book:
        now, book_keeping = book.now, {"clerk": "filler"}
        for running in range(1, size // PER_ORDER + 1):
            key = f"filler-{running}"
            serials = [filler_serial((running - 1) * PER_ORDER + n) for n in range(PER_ORDER)]
            order = {"key": key, "number": order_number("0729", running), "running": running}
            order |= {"product": "314", "size": PER_ORDER, "replacement": False, "ordered_at": now}
            book.insert(schema.orders, [order | book_keeping])
            message = {"order_key": key, "complaint": False, "id": key, "copies": 1}
            message |= {"route": "folder", "queued": False, "queued_at": now, "label": b"x" * 400}
            book.insert(schema.messages, [message])
            reply = {"standing": "booked", "order_key": key, "received_at": now, "created_at": now}
            reply |= {"record": "x" * 600, "signed": b"x" * 4000}
            book.insert(schema.replies, [reply | {"digest": f"{key}{n}"} for n in range(2)])
            same = {"order_key": key, "product": "314", "specimen": False, "dismissed": False}
            same |= {"state": "handed_over", "entered_at": now, "changed_at": now}
            book.insert(
                schema.documents,
                (
                    same | {"serial": s, "position": n, "reference": s}
                    for n, s in enumerate(serials)
                ),
            )
            events = ("queued", "sent", "shipped", "handed_over")
            book.insert(
                schema.history,
                (
                    {"serial": s, "at": now, "event": e} | book_keeping
                    for e in events
                    for s in serials
                ),
            )
        book.update(schema.authorities, last_order=size // PER_ORDER)


def prepare(folder, size, database):
    """Return the jobs of each round, for a ledger that holds about that many documents."""
    office = xpass.Office.create(folder, "0729", sandbox=True, database=database)
    producer = Producer(folder)
    fill(office, size - 200)
    chance, rounds = Random(1), []
    for index in range(ROUNDS):
        (order,) = office.order(invent(5, first_serial=5 * index + 1)).orders
        (reply,) = producer.answer(order.file.read_bytes())
        rounds.append((filler_serial(chance.randrange(size - 200)), reply))
    return office, rounds


def measure(office, serial, reply):
    start = time.perf_counter()
    (_,) = office.status(serial)
    middle = time.perf_counter()
    (receipt,) = office.receive(reply)
    end = time.perf_counter()
    assert receipt.result == "booked"
    return middle - start, end - middle


if __name__ == "__main__":
    databases = sys.argv[1:] or (None, None)
    with tempfile.TemporaryDirectory() as scratch:
        small, large = (
            prepare(Path(scratch, str(size)), size, database)
            for size, database in zip((1_000, 1_000_000), databases, strict=True)
        )
        times = [
            [measure(office, *rounds[index]) for office, rounds in (small, large)]
            for index in range(ROUNDS)
        ]
    for job, name in enumerate(("look up a serial", "book a reply")):
        few, many = (1000 * statistics.median(t[which][job] for t in times) for which in (0, 1))
        print(f"{name}: {few:.2f} ms with 1,000, {many:.2f} ms with 1,000,000: {many / few:.2f} x")
