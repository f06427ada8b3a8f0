"""Time one live check: through the service, in the library, and as a new process.

Usage: python benchmarks/service_speed.py [POSTGRES_URL]
"""

import base64
import http.client
import json
import re
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from statistics import median, quantiles

import xpass
from xpass.records._columns import FILE_COLUMNS
from xpass.sandbox import invent, write_applications

ROUNDS, CALLS, ORDERS = 9, 40, 4


def as_json(people, folder):
    """Return applications as a vendor sends them."""
    rows = json.loads(write_applications(folder / "people.json", people).read_bytes())
    for row in rows:
        for column in row.keys() & FILE_COLUMNS:
            row[column] = {"base64": base64.b64encode((folder / row[column]).read_bytes()).decode()}
    return rows


def start(folders, port=0):
    """Start a service, and return its process and port."""
    command = [sys.executable, "-m", "xpass", "serve", "--port", str(port)]
    command += [f"--office={folder}" for folder in folders]
    with (folders[0].parent / "service.log").open("ab") as log:
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True)
    found = (re.search(r"127\.0\.0\.1:(\d+)", line) for line in process.stdout)
    return process, int(next(filter(None, found))[1])


def caller(port, key):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)

    def post(path, body):
        connection.request("POST", f"/v1/0729/{path}", body, {"Authorization": f"Bearer {key}"})
        answer = json.load(connection.getresponse())
        assert answer["ok"], answer
        return answer

    return post


def timed(action, times):
    spans = []
    for _ in range(times):
        begin = time.perf_counter()
        action()
        spans.append(1000 * (time.perf_counter() - begin))
    return spans


def checks_while_sealing(check, post, folder):
    """Return the times of the checks that ran beside the sending of full orders, and of those."""
    during, sending = [], []
    for number in range(ORDERS):
        rows = as_json(invent(150, first_serial=100 + 150 * number), folder)
        (draft,) = post("drafts", json.dumps({"applications": rows}))["drafts"]

        def send(key=draft["key"]):
            sending.extend(timed(lambda: post(f"drafts/{key}/send", "{}"), 1))

        sender = threading.Thread(target=send)
        sender.start()
        while sender.is_alive():
            during += timed(check, 1)
    return during, sending


def main(folder, database=None):
    office = xpass.Office.create(folder / "office", "0729", sandbox=True, database=database)
    key, rows = office.add_api_key("benchmark"), as_json(invent(1), folder)
    body = json.dumps({"applications": rows}).encode()
    (folder / "one.json").write_text(json.dumps(rows))
    command = [sys.executable, "-m", "xpass", "check", folder / "one.json", "--json"]
    command += ["--office", office.folder]
    process, port = start([office.folder])
    try:
        post = caller(port, key)
        ways = {
            "service": (lambda: post("check", body), CALLS),
            "Office.check": (lambda: office.check(rows), CALLS),
            "xpass.check": (lambda: xpass.check(rows), CALLS),
            "new process": (lambda: subprocess.run(command, check=True, capture_output=True), 1),
        }
        spans = {name: [] for name in ways}
        for _ in range(ROUNDS):
            for name, (action, times) in ways.items():
                spans[name] += timed(action, times)
        during, sending = checks_while_sealing(ways["service"][0], caller(port, key), folder)
    finally:
        process.terminate()
        process.wait()
    usual = {name: median(times) for name, times in spans.items()}
    print(f"One application of {len(body) / 1000:.0f} kB")
    for name, span in usual.items():
        print(f"{name:14}{span:8.1f} ms")
    print(f"new process / service: {usual['new process'] / usual['service']:.0f} (30 or more)")
    print(f"service / Office.check: {usual['service'] / usual['Office.check']:.2f} (3 or less)")
    print(
        f"{len(during)} checks beside full orders that took {median(sending):.0f} ms to send: "
        f"median {median(during):.1f} ms, 95% {quantiles(during, n=20)[-1]:.0f} ms, "
        f"longest {max(during):.0f} ms"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary), *sys.argv[1:])
