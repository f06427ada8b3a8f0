"""What befalls a database: it is put back from a dump, emptied, or cut off at a commit."""

import shutil
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

from xpass._store import engines


@contextmanager
def connected(location):
    """Give a transaction of plain SQLAlchemy on a SQLite file or a PostgreSQL URL."""
    database = engines.Database(location)
    with database.engine.begin() as connection:
        yield connection
    database.close()


def _program(name):
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return Path(initdb).resolve().with_name(name)


def dump(folder, url):
    """Return the ledger as an administrator's own tools save it."""
    if url is None:
        return (folder / "ledger.sqlite").read_bytes()
    return subprocess.run([_program("pg_dump"), url], capture_output=True, check=True).stdout


def empty(url):
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")


def put_back(folder, url, saved):
    """Put a dump in the place of the ledger, behind the back of xpass."""
    if url is None:
        (folder / "ledger.sqlite").write_bytes(saved)
        return
    empty(url)
    command = [_program("psql"), "-qX", "-v", "ON_ERROR_STOP=1", url]
    subprocess.run(command, input=saved, capture_output=True, check=True)


class Relay:
    """Stands between an office and the tests' PostgreSQL, and cuts a connection at its COMMIT."""

    def __init__(self, url):
        self._server = urlsplit(url)
        self._door = socket.create_server(("127.0.0.1", 0))
        self._armed, self._stay_down, self.down, self.cuts = None, False, False, 0
        self._open = set()
        place = f"xpass@127.0.0.1:{self._door.getsockname()[1]}"
        self.url = f"postgresql://{place}{self._server.path}?sslmode=disable&gssencmode=disable"
        threading.Thread(target=self._accept, daemon=True).start()

    def cut_next_booking(self, *, arrives, skip=0, stay_down=False):
        """Cut at a coming booking's COMMIT, which either ``arrives`` at the server or is lost."""
        self._armed, self._skip, self._stay_down = (
            ("after" if arrives else "before"),
            skip,
            stay_down,
        )

    def disarm(self):
        self._armed, self.down = None, False

    def close(self):
        self._shut(self._door, *self._open)
        self._door.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client = self._door.accept()[0]
                threading.Thread(target=self._forward, args=(client,), daemon=True).start()

    def _forward(self, client):
        address, cut = (self._server.hostname, self._server.port), threading.Event()
        with suppress(OSError), client, socket.create_connection(address) as server:
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._open.add(client)
            answers = threading.Thread(target=self._back, args=(server, client, cut), daemon=True)
            answers.start()
            while not self.down and (data := client.recv(65536)):
                when = b"COMMIT\0" in data and self._is_booking(server) and self._due()
                if when:
                    cut.set()
                if when == "before":
                    break
                server.sendall(data)
            self._shut(client, server)
            answers.join()
        self._open.discard(client)

    def _back(self, server, client, cut):
        with suppress(OSError):
            while (data := server.recv(65536)) and not cut.is_set():
                client.sendall(data)
        self._shut(client, server)

    def _is_booking(self, server):
        """Ask PostgreSQL whether that connection's transaction has written a booking."""
        if not self._armed:
            return False
        query = (
            "SELECT 1 FROM pg_locks JOIN pg_stat_activity USING (pid) WHERE client_port = %s "
            "AND relation = 'commits'::regclass AND mode = 'RowExclusiveLock'"
        )
        with psycopg.connect(self._server.geturl()) as connection:
            return bool(connection.execute(query, [server.getsockname()[1]]).fetchall())

    def _due(self):
        self._skip -= 1
        if self._skip >= 0:
            return None
        when, self._armed, self.down = self._armed, None, self._stay_down
        self.cuts += 1
        return when

    @staticmethod
    def _shut(*ends):
        for end in ends:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
