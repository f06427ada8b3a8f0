"""Time one full order three ways, and measure the peak memory of long files.

    python benchmarks/order_speed.py [--rounds N] [--memory]

(a) our whole path from the file to the outbox, with ledger and disk syncs, in a warm process
(b) the plain way from the same file: records, an lxml tree, schema validation, signxml, xmlsec
(c) the floor: one SHA-256, RSA signature, AES and base64 pass over the same bytes

The three take turns, and each ratio is the median of the ratios within a round. The steps of (a)
are timed in the same rounds.
"""

import argparse
import base64
import hashlib
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from pkgutil import resolve_name
from unittest.mock import patch

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, utils
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.serialization import load_pem_private_key
from plain_way import PlainWay

import xpass
from xpass.sandbox import Producer, invent, write_applications

STEPS = {
    "read and check the rows and their files": "xpass._office.planning.check_in",
    "  of that, read the xinfos files": "xpass._client.checking.read_quality",
    "write and validate the XML": "xpass._client.sealing.write_pieces",
    "encrypt": "xpass._client.sealing.encrypt",
    "book the documents": "xpass._ledger.ordering.book_order",
    "store the sealed message": "xpass._ledger.outgoing.queue",
    "write to the outbox, and book that": "xpass._office.sending.flush",
}


def floor(message, key):
    digest = hashlib.sha256(message).digest()
    key.sign(digest, padding.PKCS1v15(), utils.Prehashed(hashes.SHA256()))
    return base64.b64encode(AESGCM(os.urandom(32)).encrypt(os.urandom(12), message, None))


def new_office(scratch, name):
    folder = scratch / name
    shutil.copytree(scratch / "certs", folder / "certs")
    return xpass.Office.create(folder, "0729", sandbox=True)


def timed(job, *arguments):
    wall, cpu = time.perf_counter(), time.process_time()
    job(*arguments)
    return time.perf_counter() - wall, time.process_time() - cpu


def order_by_steps(office, file, spent):
    """Order, and add each step's wall time to ``spent``."""

    def timing(step, function):
        def call(*arguments, **options):
            started = time.perf_counter()
            result = function(*arguments, **options)
            spent[step] += time.perf_counter() - started
            return result

        return call

    with ExitStack() as patches:
        for step, name in STEPS.items():
            patches.enter_context(patch(name, timing(step, resolve_name(name))))
        office.order(file)


def compare(scratch, rounds):
    producer = Producer(scratch)
    files = [
        write_applications(scratch / f"{n}.csv", invent(150, first_serial=150 * n + 1))
        for n in range(rounds + 1)
    ]
    office = new_office(scratch, "office")
    (draft,) = office.prepare(files[0]).drafts
    office.send(draft, plain_xml=scratch / "plain")
    message = (scratch / "plain" / f"{draft.key}.xml").read_bytes()
    office = xpass.Office(office.folder, signer=office.signer())  # all three have their key open
    key = load_pem_private_key((scratch / "certs/authority.key").read_bytes(), None)
    plain_way = PlainWay(scratch / "certs", key)
    plain_way.order(files[0], scratch / "plain.xml")
    assert producer.answer((scratch / "plain.xml").read_bytes()), "the plain way must be valid too"

    steps = [Counter() for _ in files[1:]]
    times = [
        (
            timed(order_by_steps, office, file, spent),
            timed(plain_way.order, file, scratch / "plain.xml"),
            timed(floor, message, key),
        )
        for file, spent in zip(files[1:], steps, strict=True)
    ]
    assert len(list(office.folder.glob("outbox/*.xml"))) == rounds + 1
    print(f"150 applications, {len(message) / 1e6:.1f} MB signed, {rounds} rounds")
    for clock, name in enumerate(("wall", "CPU")):
        rows = [[way[clock] for way in each] for each in times]
        a, b, c = (1000 * statistics.median(way) for way in zip(*rows, strict=True))
        faster = statistics.median(b / a for a, b, _ in rows)
        above = statistics.median(a / c for a, _, c in rows)
        print(
            f"{name:4}  (a) {a:.0f} ms  (b) {b:.0f} ms  (c) {c:.0f} ms"
            f"   b/a {faster:.1f} (target 3 or more)   a/c {above:.1f} (target 6 or less)"
        )
    for step in STEPS:
        print(f"{1000 * statistics.median(spent[step] for spent in steps):5.0f} ms  {step}")


def peak_memory(scratch, count):
    file = write_applications(scratch / f"many-{count}.csv", invent(count))
    folder = new_office(scratch, f"office-{count}").folder
    command = [sys.executable, "-m", "xpass", "order", file, "--yes", "--office", folder]
    started = time.perf_counter()
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    seconds = time.perf_counter() - started
    print(f"xpass order, {count} applications: {usage.ru_maxrss / 1024:.0f} MiB, {seconds:.1f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument(
        "--memory", action="store_true", help="1,500 and 15,000; needs 5 GB of disk"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        Producer.create(name)
        if options.memory:
            for size in (1_500, 15_000):
                peak_memory(Path(name), size)
        else:
            compare(Path(name), options.rounds)
