"""The example settings for nginx, in a real one."""

import re
import ssl
import sys
import threading
from collections import Counter
from contextlib import ExitStack, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest

from tests.office.postgres import free_port
from tests.service.proxy import EXAMPLE, nginx
from xpass._desk.limits import Limits
from xpass._service import limits
from xpass._store import engines

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it runs Debian's nginx")

MIB = 2**20
SETTINGS = EXAMPLE.read_text(encoding="utf-8")


class Process(BaseHTTPRequestHandler):
    """Stands for the service. It notes what reaches it, and dies on ``/crash``."""

    protocol_version = "HTTP/1.1"

    def do_GET(self):
        self.server.seen.append((self.path, self.headers["Host"]))
        left = int(self.headers.get("Content-Length", 0))
        while left and (chunk := self.rfile.read(min(left, MIB))):
            left -= len(chunk)
        self.close_connection = True
        if not self.path.startswith("/crash"):
            size = 40 * MIB if self.path == "/big" else 0
            self.send_response_only(200)
            self.send_header("Content-Length", str(size))
            self.send_header("Connection", "close")
            self.end_headers()
            self.wfile.write(bytes(size))

    do_POST = do_GET  # noqa: N815


@contextmanager
def process(seen, port=0):
    with ThreadingHTTPServer(("127.0.0.1", port), Process) as server:
        server.seen = seen
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


@pytest.fixture
def proxy(tmp_path):
    """A function that starts nginx for two ports, and gives a client of it."""
    with ExitStack() as running:

        def start(ports, settings=None):
            address = running.enter_context(nginx(tmp_path / "nginx", ports, settings))
            trust = ssl.create_default_context(cafile=tmp_path / "nginx/chain.pem")
            client = httpx.Client(base_url=address, verify=trust, trust_env=False, timeout=90)
            return running.enter_context(client)

        yield start


def without(directive):
    assert directive in SETTINGS
    return SETTINGS.replace(directive, "")


def early_refusals(proxy, vendor, settings):
    """Yield the status for bodies that are still coming when they are refused."""
    port, body = httpx.URL(vendor.address).port, bytes(limits.BODY_MIB * MIB + 1)
    client = proxy((port, port), settings)
    for key in ("wrong", vendor.key) * 200:
        headers = {"Authorization": f"Bearer {key}"}
        refused = client.post("/v1/0729/check", content=body, headers=headers)
        assert refused.headers["Connection"] == "close"
        yield refused.status_code


def test_early_refusals_come_through(proxy, vendor):
    statuses = early_refusals(proxy, vendor, None)
    assert Counter(next(statuses) for _ in range(40)) == {401: 20, 413: 20}


@pytest.mark.slow
def test_they_turn_into_502_if_the_proxy_asks_to_close(proxy, vendor):
    assert 502 in early_refusals(proxy, vendor, without('proxy_set_header Connection "";'))


@pytest.mark.parametrize(
    ("left_out", "written"),
    [
        (None, []),
        ("proxy_request_buffering off;", ["client_body_temp"]),
        ("proxy_max_temp_file_size 0;", ["proxy_temp"]),
    ],
)
def test_neither_the_largest_upload_nor_a_slowly_read_answer_touches_the_disk(
    proxy, tmp_path, left_out, written
):
    """Nginx deletes such a file as soon as it is open, so only the folder's time tells of it."""
    with process([]) as port:
        client = proxy((port, port), left_out and without(left_out))
        before = {folder: folder.stat().st_mtime_ns for folder in tmp_path.glob("nginx/*_temp")}
        with client.stream("GET", "/big") as big:
            upload = client.post("/desk/0729/tray", content=bytes(Limits().upload_bytes))
            assert (upload.status_code, len(big.read())) == (200, 40 * MIB)
    assert [one.name for one, at in before.items() if one.stat().st_mtime_ns != at] == written


def test_the_proxy_waits_longer_than_the_service():
    waits = re.findall(r"^ *proxy_(?:read|send)_timeout (\d+)s;", SETTINGS, re.MULTILINE)
    longest = max(limits.WAIT_SECONDS, limits.BODY_SECONDS, engines.WAIT_SECONDS)
    assert [int(seconds) > longest for seconds in waits] == [True, True]


def test_the_address_and_the_port_arrive_and_are_in_no_log(proxy, tmp_path):
    seen, addresses = [], ["/v1/0729/tray/by-reference/geheim%2F26", "/crash?code=geheim"]
    with process(seen) as port:
        client = proxy((port, port))
        assert [client.post(address).status_code for address in addresses] == [200, 502]
    assert seen == [(address, f"127.0.0.1:{client.base_url.port}") for address in addresses]
    assert [log for log in tmp_path.glob("nginx/*.log") if b"geheim" in log.read_bytes()] == []


def test_a_post_goes_to_the_process_that_is_up(proxy):
    seen = []
    with process(seen) as port:
        client = proxy((free_port(), port))
        assert {client.post("/", content=bytes(MIB)).status_code for _ in range(4)} == {200}
    assert len(seen) == 4


def test_a_post_that_has_reached_a_process_is_not_repeated(proxy):
    seen = []
    with process(seen) as first, process(seen) as second:
        assert proxy((first, second)).post("/crash").status_code == 502
    assert len(seen) == 1


def test_the_processes_can_be_restarted_one_after_the_other(proxy):
    ports = free_port(), free_port()
    client = proxy(ports)
    for port in ports:
        with process([], port):
            assert [client.post("/").status_code for _ in range(2)] == [200, 200]
