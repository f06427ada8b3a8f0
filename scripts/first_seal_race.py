"""Let many fresh processes each make their first seals from four threads at once.

    python scripts/first_seal_race.py [--processes 2000] [--spawn]

A first seal compiles the schema and builds the certificate chains, which the libraries underneath
cannot do in two threads at once. A race shows only now and then, so this is no part of the tests.

Each process is forked from one that has loaded the code and prepared a draft, but has compiled no
schema and built no chain. With ``--spawn`` each is a new interpreter, which is ten times as slow
and also covers the modules that a first seal imports. The exit code is 1 if any process failed.
"""

import argparse
import importlib
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import xpass
from xpass.security import FileSigner, Trust

THREADS = 4
SECONDS = 120  # a process that takes longer is counted as hanging
SET_UP = """
import sys
from xpass.sandbox import Producer, invent, write_applications
Producer.create(sys.argv[1])
write_applications(sys.argv[1] + "/one.csv", invent(1))
"""


def prepare(folder):
    certs = folder / "certs"
    client = xpass.Client(
        "0729",
        signer=FileSigner(certs / "authority.key", certs / "authority.pem"),
        trust=Trust(anchors=certs / "ca.pem", producer=certs / "producer.pem"),
    )
    (draft,) = client.prepare(folder / "one.csv", next_number=lambda: 1).drafts
    return client, draft


def first_seals(client, draft):
    """Seal from all threads at once, then once more. Return the exit code."""
    signal.alarm(SECONDS)
    sys.setswitchinterval(1e-5)  # threads take turns often, so that a race shows sooner
    gate = threading.Barrier(THREADS)

    def seal(together):
        if together:
            gate.wait()
        try:
            client.seal(draft)
        except xpass.XPassError as error:
            return error.report.errors[0].code
        except Exception as error:
            return type(error).__name__
        return None

    with ThreadPoolExecutor(THREADS) as pool:
        results = list(pool.map(seal, [True] * THREADS))
    if faults := list(filter(None, [*results, seal(False)])):
        print("failed:", *faults, flush=True)
    return 1 if faults else 0


def forked(client, draft):
    if pid := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    code = 2
    try:
        code = first_seals(client, draft)
    finally:
        os._exit(code)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--processes", type=int, default=2000)
    parser.add_argument("--spawn", action="store_true", help="start a new interpreter each time")
    parser.add_argument("--child", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        return first_seals(*prepare(options.child))
    codes = Counter()
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([sys.executable, "-c", SET_UP, folder], check=True)
        client, draft = prepare(Path(folder))
        importlib.import_module("pyhanko_certvalidator")
        child = [sys.executable, __file__, "--child", folder]
        for number in range(1, options.processes + 1):
            codes[subprocess.call(child) if options.spawn else forked(client, draft)] += 1
            if number % 250 == 0 or number == options.processes:
                failed = number - codes[0]
                print(f"{failed} of {number} failed; exit codes: {dict(codes)}", flush=True)
    return 1 if codes[0] < options.processes else 0


if __name__ == "__main__":
    sys.exit(main())
