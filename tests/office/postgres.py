"""A real PostgreSQL on loopback, and a PgBouncer, for as long as the tests run."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from urllib.parse import urlsplit

import pytest


def _memory_with_room():
    """Making and deleting some hundred databases on a disk takes over a minute."""
    memory = Path("/dev/shm")
    return memory if memory.is_dir() and shutil.disk_usage(memory).free > 12 * 2**30 else None


def programs():
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return Path(initdb).resolve().parent


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def own_folder():
    """Yield a folder and the user who owns it, since the servers refuse to run as root."""
    if sys.platform == "win32":
        pytest.skip("the tests start PostgreSQL only on POSIX systems")
    user = "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory(dir=_memory_with_room()) as folder:
        if user:
            shutil.chown(folder, user)
        yield Path(folder), user


@contextmanager
def server(*, also_at=None, tls=False):
    """Yield a function that makes an empty database and returns its URL.

    With ``also_at`` it listens on that address of this machine too, and on a Unix socket. With
    ``tls`` it has a certificate for db.example.
    """
    with own_folder() as (folder, user):
        import psycopg

        data, port = folder / "data", free_port()
        quietly = {"user": user, "cwd": folder, "stdout": subprocess.DEVNULL}

        def run(program, *arguments):
            subprocess.run([programs() / program, "-D", data, *arguments], check=True, **quietly)

        def database(options=""):
            name = f"test{next(numbers)}"
            with psycopg.connect(f"{address}/postgres", autocommit=True) as connection:
                connection.execute(f"CREATE DATABASE {name} {options}")
            return f"{address}/{name}"

        numbers, address = count(), f"postgresql://xpass@127.0.0.1:{port}"
        run("initdb", "-U", "xpass", "--auth=trust", "--no-sync", "-E", "UTF8", "--no-locale")
        options = f"-h 127.0.0.1 -p {port} -k '' -c fsync=off"
        if also_at:
            options += f" -h 127.0.0.1,{also_at} -k {folder}"
            with (data / "pg_hba.conf").open("a") as rules:
                rules.write(f"host all all {also_at}/32 trust\n")
        if tls:
            request = ["openssl", "req", "-x509", "-nodes", "-newkey", "rsa:2048"]
            files = ["-keyout", data / "server.key", "-out", data / "server.crt"]
            subprocess.run(
                [*request, "-subj", "/CN=db.example", *files],
                check=True,
                stderr=subprocess.DEVNULL,
                **quietly,
            )
            options += " -c ssl=on"
        run("pg_ctl", "-o", options, "-l", folder / "log", "-w", "start")
        try:
            yield database
        finally:
            run("pg_ctl", "-m", "immediate", "stop")


@contextmanager
def frozen(url):
    """Stop all processes of one of our servers. Its connections stay open, and nothing answers."""
    import psycopg

    with psycopg.connect(url) as connection:
        (folder,) = connection.execute("SHOW data_directory").fetchone()
    first = int((Path(folder) / "postmaster.pid").read_text().split()[0])
    os.kill(first, signal.SIGSTOP)
    others = [*map(int, Path(f"/proc/{first}/task/{first}/children").read_text().split())]
    try:
        for process in others:
            os.kill(process, signal.SIGSTOP)
        yield
    finally:
        for process in (*others, first):
            os.kill(process, signal.SIGCONT)


@contextmanager
def pgbouncer(url, connections):
    """Yield a database's URL behind a PgBouncer that shares out so many connections."""
    place, port = urlsplit(url), free_port()
    with own_folder() as (folder, user):
        (folder / "pgbouncer.ini").write_text(
            f"[databases]\n"
            f"{place.path[1:]} = host=127.0.0.1 port={place.port} user=xpass\n"
            f"[pgbouncer]\n"
            f"listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n"
            f"pool_mode = transaction\ndefault_pool_size = {connections}\n"
            f"server_round_robin = 1\nquery_wait_timeout = 60\n"
        )
        command = [shutil.which("pgbouncer") or "/usr/sbin/pgbouncer", "-q", "pgbouncer.ini"]
        with subprocess.Popen(command, user=user, cwd=folder) as process:
            try:
                while process.poll() is None and not _listens(port):
                    time.sleep(0.01)
                yield f"postgresql://xpass@127.0.0.1:{port}{place.path}"
            finally:
                process.kill()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
