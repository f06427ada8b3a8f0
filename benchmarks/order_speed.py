"""Time one full order three ways, or time ``xpass order`` on a long file.

    python benchmarks/order_speed.py [--rounds N]
    python benchmarks/order_speed.py --against CHECKOUT [--rounds N]
    python benchmarks/order_speed.py --memory

The first form takes the same files of 150 applications three ways, in one warm process:

(a) our whole path, with every check, the ledger and the disk syncs
(b) the plain way of plain_way.py, with no code of ours and no check but the schema
(c) the floor: reading the files, one SHA-256, RSA signature, AES and fast Base64 pass, and one
    synced write

The second form runs ``xpass order`` on 1,500 applications as a new process, in this checkout and in
another. The third gives its peak memory for 1,500 and 15,000, and needs 5 GB of disk.
Whatever is compared takes turns, and each ratio is the median of the ratios within a round.
"""

import argparse
import compileall
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

CHECKOUT = Path(__file__).resolve().parent.parent
FULL_ORDER = 150
MAX_MIB = 300
WRITE_FILE = """
import sys
from xpass.sandbox import Producer, invent, write_applications
Producer.create(sys.argv[1])
write_applications(f"{sys.argv[1]}/many.csv", invent(int(sys.argv[2])))
"""
CREATE_OFFICE = "import sys, xpass; xpass.Office.create(sys.argv[1], '0729', sandbox=True)"


def floor(file, key, target):
    import pybase64
    from cryptography.hazmat.primitives import hashes
    from cryptography.hazmat.primitives.asymmetric import padding, utils
    from cryptography.hazmat.primitives.ciphers.aead import AESGCM

    paths = [file, *os.scandir(file.with_name(f"{file.stem}-files"))]
    data = b"".join([Path(path).read_bytes() for path in paths])
    digest = hashlib.sha256(data).digest()
    signature = key.sign(digest, padding.PKCS1v15(), utils.Prehashed(hashes.SHA256()))
    encrypted = AESGCM(os.urandom(32)).encrypt(os.urandom(12), data, signature)
    with target.open("wb") as out:
        out.write(pybase64.b64encode(encrypted))
        out.flush()
        os.fsync(out.fileno())


def timed(job, *arguments):
    wall, cpu = time.perf_counter(), time.process_time()
    job(*arguments)
    return time.perf_counter() - wall, time.process_time() - cpu


def require_confirmed(certs, sealed, folder):
    """Have a producer that has seen no other order confirm all applications of a message."""
    from xpass.sandbox import Producer

    shutil.copytree(certs, folder / "certs")
    (folder / "outbox").mkdir()
    shutil.copy(sealed, folder / "outbox/order.xml")
    (reply,) = Producer(folder).run().replies.values()
    assert (reply.document_count, reply.rejected, reply.failed) == (FULL_ORDER, (), False)


def three_ways(scratch, rounds):
    from cryptography.hazmat.primitives.serialization import load_pem_private_key
    from plain_way import PlainWay

    import xpass
    from xpass.sandbox import Producer, invent, write_applications

    Producer.create(scratch)
    certs, folder = scratch / "certs", scratch / "office"
    files = [
        write_applications(
            scratch / f"{n}.csv", invent(FULL_ORDER, first_serial=FULL_ORDER * n + 1)
        )
        for n in range(rounds + 1)
    ]
    shutil.copytree(certs, folder / "certs")
    signer = xpass.Office.create(folder, "0729", sandbox=True).signer()
    office = xpass.Office(folder, signer=signer)  # all three have their key open
    key = load_pem_private_key((certs / "authority.key").read_bytes(), None)
    plain_way = PlainWay(certs, key)
    if hasattr(os, "sync"):
        os.sync()  # No way is to pay for writing the applications to the disk.

    _, *times = (  # the first round warms up
        (
            timed(office.order, file),
            timed(plain_way.order, file, file.with_suffix(".plain")),
            timed(floor, file, key, file.with_suffix(".floor")),
        )
        for file in files
    )
    sent = sorted(folder.glob("outbox/*.xml"))
    assert len(sent) == len(files)
    require_confirmed(certs, sent[-1], scratch / "producer-a")
    require_confirmed(certs, files[-1].with_suffix(".plain"), scratch / "producer-b")
    size = sent[-1].stat().st_size / 1e6
    print(f"{FULL_ORDER} applications, {size:.1f} MB sealed, {rounds} rounds")
    for clock, name in enumerate(("wall", "CPU")):
        rows = [[way[clock] for way in each] for each in times]
        a, b, c = (1000 * median(way) for way in zip(*rows, strict=True))
        faster, above = median(b / a for a, b, _ in rows), median(a / c for a, _, c in rows)
        print(
            f"{name:4}  (a) {a:.0f} ms  (b) {b:.0f} ms  (c) {c:.0f} ms"
            f"   b/a {faster:.2f}   a/c {above:.1f}"
        )
    return 0


def run(checkout, *arguments):
    """Run Python on a checkout's code. Return its wall time, CPU time and peak memory in MiB.

    A child inherits its parent's peak of memory, so this process loads nothing of the library.
    """
    started = time.perf_counter()
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        stdout=subprocess.DEVNULL,
    ) as child:
        _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    mib = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, mib


def order_in_new_office(checkout, scratch, count):
    folder = scratch / "office"
    shutil.copytree(scratch / "certs", folder / "certs")
    run(checkout, "-c", CREATE_OFFICE, folder)
    os.sync()
    used = run(checkout, "-m", "xpass", "order", scratch / "many.csv", "--yes", "--office", folder)
    assert len(list(folder.glob("outbox/*.xml"))) == count // FULL_ORDER
    shutil.rmtree(folder)
    return used


def side_by_side(scratch, other, rounds, count=1_500):
    checkouts = (CHECKOUT, other)
    for checkout in checkouts:
        compileall.compile_dir(checkout / "xpass", quiet=1)
    run(CHECKOUT, "-c", WRITE_FILE, scratch, count)
    _, *times = (  # the first round warms up
        [order_in_new_office(checkout, scratch, count) for checkout in checkouts]
        for _ in range(rounds + 1)
    )
    print(f"xpass order, {count:,} applications, {rounds} rounds")
    for place, (name, unit) in enumerate((("wall", "s"), ("CPU", "s"), ("peak", "MiB"))):
        pairs = [(ours[place], theirs[place]) for ours, theirs in times]
        here, there = map(median, zip(*pairs, strict=True))
        ratios = sorted(theirs / ours for ours, theirs in pairs)
        print(
            f"{name:4}  here {here:.2f} {unit}  there {there:.2f} {unit}"
            f"   there/here {median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})"
        )
    return 0


def peak_memory(scratch):
    for count in (1_500, 15_000):
        folder = scratch / str(count)
        folder.mkdir()
        run(CHECKOUT, "-c", WRITE_FILE, folder, count)
        wall, _, mib = order_in_new_office(CHECKOUT, folder, count)
        print(f"xpass order, {count:,} applications: {mib:.0f} MiB, {wall:.1f} s")
    return 0 if mib < MAX_MIB else 1


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=15)
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    parser.add_argument("--memory", action="store_true")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        if given.against:
            return side_by_side(Path(name), given.against.resolve(), given.rounds)
        return peak_memory(Path(name)) if given.memory else three_ways(Path(name), given.rounds)


if __name__ == "__main__":
    sys.exit(main())
