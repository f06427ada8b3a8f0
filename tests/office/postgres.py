"""A real PostgreSQL on loopback, for as long as the tests run."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import pytest


def _memory_with_room():
    """Making and deleting some hundred databases on a disk takes over a minute."""
    memory = Path("/dev/shm")
    return memory if memory.is_dir() and shutil.disk_usage(memory).free > 12 * 2**30 else None


@contextmanager
def server():
    """Yield a function that makes an empty database and returns its URL."""
    if sys.platform == "win32":
        pytest.skip("the tests start PostgreSQL only on POSIX systems")
    import psycopg

    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    programs = Path(initdb).resolve().parent
    user = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None  # it refuses root
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory(dir=_memory_with_room()) as folder:
        if user:
            shutil.chown(folder, user)

        def run(program, *arguments):
            command = [programs / program, "-D", Path(folder, "data"), *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        def database():
            name = f"test{next(numbers)}"
            with psycopg.connect(f"{address}/postgres", autocommit=True) as connection:
                connection.execute(f"CREATE DATABASE {name}")
            return f"{address}/{name}"

        numbers, address = count(), f"postgresql://xpass@127.0.0.1:{port}"
        run("initdb", "-U", "xpass", "--auth=trust", "--no-sync", "-E", "UTF8", "--no-locale")
        options = f"-h 127.0.0.1 -p {port} -k '' -c fsync=off"
        run("pg_ctl", "-o", options, "-l", Path(folder, "log"), "-w", "start")
        try:
            yield database
        finally:
            run("pg_ctl", "-m", "immediate", "stop")
