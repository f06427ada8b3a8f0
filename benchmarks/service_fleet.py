"""Serve 40 authorities, idle and while ten of them are in trouble.

Usage, on Linux and with PostgreSQL's programs installed: python -m benchmarks.service_fleet

Of the 30 healthy authorities, half use SQLite and half share a PostgreSQL database. The transports
of five others hang. Five more have a PostgreSQL server of their own, which is stopped by SIGSTOP.
The clients of those ten start with a full order each, and keep asking.
"""

import http.client
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from statistics import median, quantiles

import xpass
from benchmarks.service_speed import as_json
from tests.office import postgres
from xpass.sandbox import Producer, invent

POLLS, IDLE_SECONDS, ROUNDS, ORDER = 200, 120, 8, 5


class Share:
    """A transport that hangs while a file exists."""

    def __init__(self, hangs):
        self.hangs = Path(hangs)

    def send(self, message):
        self.fetch()

    def fetch(self):
        while self.hangs.exists():
            time.sleep(1)
        return []

    def done(self, name, *, refused):
        pass


class Client:
    """One authority's program."""

    def __init__(self, folder, database, rows, hangs=None):
        self.authority, self.rows, self.next = folder.name, rows, count()
        shutil.copytree(folder.parents[1] / "pki/certs", folder / "certs")
        self.office = xpass.Office.create(folder, self.authority, sandbox=True, database=database)
        self.office.add_serials("00001", "09999")
        self.key = self.office.add_api_key("benchmark")
        if hangs:
            settings = folder / "xpass.toml"
            named = f'factory = "benchmarks.service_fleet:Share"\noptions = {{hangs = "{hangs}"}}'
            text = settings.read_text().replace("\n[transport]", f"\n[transport]\n{named}")
            settings.write_text(text)

    def call(self, path, body=None):
        path = path if path.startswith("/") else f"/v1/{self.authority}/{path}"
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=200)
        try:
            method, text = ("GET", None) if body is None else ("POST", json.dumps(body))
            connection.request(method, path, text, {"Authorization": f"Bearer {self.key}"})
            response = connection.getresponse()
            return response.status, json.load(response)
        finally:
            connection.close()

    def check(self):
        return self.call("check", {"applications": self.rows[-1:]})[0]

    def order(self, size=ORDER):
        rows = [self.rows[next(self.next) % len(self.rows)] for _ in range(size)]
        status, answer = self.call("drafts", {"applications": rows})
        for draft in answer.get("drafts", ()):
            status, _ = self.call(f"drafts/{draft['key']}/send", {})
        return status

    def poll(self, done, heard):
        cursor = self.call("events?limit=10000")[1]["cursor"]
        while not done.is_set():
            page = self.call(f"events?wait=60&after={cursor}")[1]
            cursor = page["cursor"]
            heard += [time.time()] * bool(page["events"])


def timed(action):
    begin = time.perf_counter()
    assert action() == 200
    return 1000 * (time.perf_counter() - begin)


def measure(healthy):
    spans = {"check": [], f"order of {ORDER}": [], "/health": []}
    for _ in range(ROUNDS):
        for client in healthy:
            actions = (client.check, client.order, lambda one=client: one.call("/health")[0])
            for found, action in zip(spans.values(), actions, strict=True):
                found.append(timed(action))
    return spans


def in_trouble(troubled, healthy):
    done, answers = threading.Event(), Counter()

    def keep_asking(client, first):
        if first:
            answers[client.order(first)] += 1
        while not done.wait(10):
            answers[client.check()] += 1
            answers[client.order(1)] += 1

    with ThreadPoolExecutor(len(troubled) * 3) as threads:
        jobs = [threads.submit(keep_asking, c, size) for c in troubled for size in (150, 0, 0)]
        time.sleep(12)  # sealing the five full orders is work, with or without trouble
        spans = measure(healthy)
        states = Counter(c.call(f"/health/{c.authority}")[0] for c in (*troubled, *healthy))
        done.set()
        [job.result() for job in jobs]
    print(f"The ten were answered with {dict(answers)}, and own health gave {dict(states)}.")
    return spans


def cpu_seconds(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def peak_mib(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024


def idle(process, clients, folder):
    done, heard = threading.Event(), {client: [] for client in clients}
    with ThreadPoolExecutor(POLLS) as threads:
        for client in clients * (POLLS // len(clients)):
            threads.submit(client.poll, done, heard[client])
        time.sleep(15)
        before = cpu_seconds(process)
        time.sleep(IDLE_SECONDS)
        share = (cpu_seconds(process) - before) / IDLE_SECONDS
        print(f"Idle with {POLLS} waiting polls: {share:.1%} of a core.")
        delays = []
        for client in clients[:30]:
            with xpass.Office(folder / client.authority) as office:
                office.order(
                    list(invent(1, authority=client.authority, first_serial=50_000, seed=9))
                )
                booked = office.events().events[0].at
            time.sleep(1.5)
            delays.append(sorted(heard[client])[POLLS // len(clients) - 1] - booked.timestamp())
        print(
            f"An event reached all its polls in {median(delays):.2f} s, at most {max(delays):.2f}."
        )
        done.set()


def main(folder, stack):
    Producer.create(folder / "pki")
    people = [
        one.model_copy(update={"serial": None, "reference": f"R{n}"})
        for n, one in enumerate(invent(300))
    ]
    rows, hangs, offices = as_json(people, folder), folder / "hangs", folder / "offices"
    shared, own = (stack.enter_context(postgres.server())() for _ in range(2))
    kinds = [(None, None), (shared, None)] * 15 + [(shared, hangs), (own, None)] * 5
    clients = [Client(offices / str(n), db, rows, h) for n, (db, h) in enumerate(kinds, 1001)]
    command = [sys.executable, "-m", "xpass", "serve", "--port", "0", "--offices", offices]
    log = stack.enter_context((folder / "log").open("wb"))
    process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log))
    stack.callback(process.terminate)
    found = (re.search(rb"127\.0\.0\.1:(\d+)", line) for line in process.stdout)
    Client.port = int(next(filter(None, found))[1])

    idle(process, clients, offices)
    alone = measure(clients[:30])
    hangs.touch()
    with postgres.frozen(own):
        beside = in_trouble(clients[30:], clients[:30])
    hangs.unlink()
    print("Median, 95th percentile and longest, in ms:")
    for name in alone:
        a, b = ((median(s), quantiles(s, n=20)[-1], max(s)) for s in (alone[name], beside[name]))
        print(
            f"{name:>12}: alone {a[0]:.0f}, {a[1]:.0f}, {a[2]:.0f}; "
            f"beside trouble {b[0]:.0f}, {b[1]:.0f}, {b[2]:.0f}; ratio {b[0] / a[0]:.2f}"
        )
    print(f"Peak memory: {peak_mib(process):.0f} MiB")
    begin = time.perf_counter()
    with ThreadPoolExecutor(30) as threads:
        answers = Counter(threads.map(lambda client: client.order(150), clients[:30]))
    print(
        f"30 full orders at once: {dict(answers)} in {time.perf_counter() - begin:.0f} s, "
        f"with a peak of {peak_mib(process):.0f} MiB"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary, ExitStack() as held:
        main(Path(temporary), held)
