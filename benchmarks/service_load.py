"""Let 64 clients of 40 authorities order through two services, which are killed and restarted.

Usage, on Linux and with an empty database:
python benchmarks/service_load.py POSTGRES_URL [AUTHORITIES]

Each authority orders 250 applications that draw their serials: one full order, and small ones.
A client repeats a request at any process until it is answered. Afterwards the sandbox decrypts the
outboxes, and what it finds there is compared with the ledgers and with the clients' answers.
"""

import http.client
import json
import random
import re
import shutil
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from service_speed import as_json, start

import xpass
from xpass.sandbox import Producer, invent

CLIENTS, KILLS, LONGEST_SECONDS = 64, 12, 1800
SIZES = (150, 40, 20, 10, 10, 5, 5, 3, 2, 1, 1, 1, 1, 1)


def peak_mib(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024


class Clients:
    def __init__(self, ports, keys, rows):
        self.ports, self.keys, self.rows = ports, keys, rows
        self.repeats, self.ordered = [], []
        self.deadline = time.monotonic() + LONGEST_SECONDS

    def post(self, authority, path, body):
        headers = {"Authorization": f"Bearer {self.keys[authority]}"}
        while time.monotonic() < self.deadline:
            connection = http.client.HTTPConnection(
                "127.0.0.1", random.choice(self.ports), timeout=600
            )
            try:
                connection.request("POST", f"/v1/{authority}/{path}", body, headers)
                response = connection.getresponse()
                answer = json.load(response)
                if response.status == 200:
                    return answer
                assert response.status in (408, 429, 503), answer
                self.repeats.append(response.status)
            except ConnectionRefusedError:
                pass
            except (OSError, http.client.HTTPException):
                self.repeats.append(f"{path.rpartition('/')[2]} cut off")
            finally:
                connection.close()
            time.sleep(0.5)
        raise TimeoutError

    def order(self, job):
        authority, first, count = job
        body = json.dumps({"applications": self.rows[first : first + count]}).encode()
        for draft in self.post(authority, "drafts", body)["drafts"]:
            for order in self.post(authority, f"drafts/{draft['key']}/send", b"{}")["orders"]:
                self.ordered += [
                    (authority, d["reference"], d["serial"]) for d in order["documents"]
                ]


def make_offices(folder, database, count):
    Producer.create(folder / "pki")
    offices = {}
    for authority in (f"{number:04}" for number in range(1001, 1001 + count)):
        shutil.copytree(folder / "pki/certs", folder / authority / "certs")
        office = xpass.Office.create(folder / authority, authority, sandbox=True, database=database)
        office.add_serials("00001", "09999")
        offices[authority] = office
    return offices


def verify(offices, ordered, wanted):
    made = 0
    for office in offices.values():
        office.flush()
        made += sum(r.document_count for r in Producer(office.folder).run().replies.values())
        office.receive()
    documents = [(name, one) for name, office in offices.items() for one in office.status()]
    assert sorted(ordered) == sorted((name, d.reference, d.serial) for name, d in documents)
    assert made == len(ordered) == len({each[:2] for each in ordered}) == wanted
    assert {document.state for _, document in documents} == {"confirmed"}
    assert not any(office.drafts() or office.attention().cases for office in offices.values())


def main(folder, database, authorities=40):
    offices = make_offices(folder, database, int(authorities))
    people = (
        person.model_copy(update={"serial": None, "reference": f"V-{number}"})
        for number, person in enumerate(invent(sum(SIZES)))
    )
    jobs = [(name, sum(SIZES[:at]), size) for name in offices for at, size in enumerate(SIZES)]
    random.Random(0).shuffle(jobs)
    folders, wanted = [office.folder for office in offices.values()], sum(SIZES) * len(offices)
    keys = {name: office.add_api_key("benchmark") for name, office in offices.items()}
    rows, peaks = as_json(people, folder), []
    services = [start(folders), start(folders)]
    clients, begin = Clients([port for _, port in services], keys, rows), time.monotonic()
    try:
        with ThreadPoolExecutor(CLIENTS) as threads:
            work = [threads.submit(clients.order, job) for job in jobs]
            while not all(each.done() for each in work):
                time.sleep(0.2)
                if len(clients.ordered) > wanted * (len(peaks) + 1) / (KILLS + 1):
                    process, port = services[turn := len(peaks) % 2]
                    peaks.append(peak_mib(process))
                    process.kill()
                    process.wait()
                    services[turn] = start(folders, port)
        seconds, kills = time.monotonic() - begin, len(peaks)
        peaks += [peak_mib(process) for process, _ in services]
    finally:
        for process, _ in services:
            process.terminate()
            process.wait()
    print(f"{len(clients.ordered)} applications in {seconds:.0f} s, with {kills} kills")
    print(f"Repeated requests: {dict(Counter(clients.repeats))}")
    print(f"Peak memory of each process, in MiB (under 500): {sorted(map(round, peaks))}")
    for each in work:
        each.result()
    verify(offices, clients.ordered, wanted)
    print("Each application was ordered once, and no draft or case is left.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), *sys.argv[1:])
