"""Clients that hold a connection and say nothing, and a TLS certificate that is renewed."""

import signal
import socket
import ssl
import sys
import threading
from contextlib import ExitStack, suppress
from ipaddress import ip_address
from urllib.parse import urlsplit

import httpx
import pytest
from cryptography import x509

from tests.security import pki
from tests.service.helpers import serving, started
from xpass import _listening

HALF = b"GET /health HTTP/1.1\r\nHost: x\r\n"


def connect(address):
    return socket.create_connection(("127.0.0.1", urlsplit(address).port), timeout=60)


def is_closed(connection):
    with suppress(ConnectionError):
        while connection.recv(2**16):
            pass
    return True


def tls_files(folder):
    """Write a key and a certificate, and return them with a client's trust in them."""
    names = x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))])
    ca = pki.issue("TLS CA", ca=True)
    key, certificate = ca.issue("service", extensions=[(names, False)]).files(folder)
    trust = ssl.create_default_context(cadata=ca.pem.decode())
    return {"tls_cert": certificate, "tls_key": key}, trust


def health(address, trust=False):
    return httpx.get(f"{address}/health", verify=trust, trust_env=False, timeout=60).json()["ok"]


@pytest.mark.parametrize("said", [b"", HALF, HALF + b"\r\n" + HALF])
def test_a_connection_without_a_whole_head_is_closed(sqlite_bench, monkeypatch, said):
    monkeypatch.setattr(_listening, "HEAD_SECONDS", 0.1)
    monkeypatch.setattr(_listening, "_KEEP_ALIVE_SECONDS", 0.1)
    with serving(sqlite_bench.office) as server, connect(server.address) as connection:
        connection.sendall(said)
        assert is_closed(connection)


def test_a_request_may_take_longer_than_its_head(sqlite_bench, serve, monkeypatch):
    monkeypatch.setattr(_listening, "HEAD_SECONDS", 0.5)
    assert serve(sqlite_bench).get("events", wait=1)["events"] == []


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such limit")
def test_silent_clients_cannot_use_up_the_descriptors(sqlite_bench):
    import resource

    def few():
        resource.setrlimit(resource.RLIMIT_NOFILE, (128, 256))

    with started("--office", sqlite_bench.folder, preexec_fn=few) as (process, address):
        with ExitStack() as silent:
            for number in range(400):
                silent.enter_context(connect(address)).sendall(HALF * (number % 2))
            assert health(address)
        process.send_signal(signal.SIGTERM)
        assert process.stderr.read() == ""


def test_a_renewed_certificate_is_used_once_its_key_is_there_too(sqlite_bench, tmp_path):
    files, old = tls_files(tmp_path)
    (tmp_path / "renewed").mkdir()
    renewed, new = tls_files(tmp_path / "renewed")
    with serving(sqlite_bench.office, **files) as server:
        assert server.address.startswith("https://")
        renewed["tls_cert"].replace(files["tls_cert"])
        assert health(server.address, old)
        renewed["tls_key"].replace(files["tls_key"])
        assert health(server.address, new)


def test_idle_tls_clients_do_not_delay_the_stop(sqlite_bench, tmp_path, monkeypatch):
    monkeypatch.setattr(_listening, "HEAD_SECONDS", 600)
    monkeypatch.setattr(_listening, "STOP_SECONDS", 600)
    files, trust = tls_files(tmp_path)
    with ExitStack() as clients:
        running = ExitStack()
        server = running.enter_context(serving(sqlite_bench.office, **files))
        clients.enter_context(connect(server.address))  # this one never begins its handshake
        idle = trust.wrap_socket(connect(server.address), server_hostname="127.0.0.1")
        clients.enter_context(idle).sendall(HALF + b"\r\n")
        assert b"200" in idle.recv(100)
        stopping = threading.Thread(target=running.close)
        stopping.start()
        stopping.join(25)  # asyncio alone would wait for 30 seconds
        assert not stopping.is_alive()
