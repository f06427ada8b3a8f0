"""The office folder of a run, and what makes a run quick and the same each time."""

import atexit
import os
import random
import shutil
import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from unittest import mock

import sqlalchemy as sa
from cryptography.hazmat.primitives.serialization import Encoding

import xpass
from tests.office.helpers import own_copy
from tests.simulation.pki import AUTHORITY, certificate, certs
from xpass.security import FileSigner

_SPARE_SERIALS = 12


@cache
def _signer():
    return FileSigner(certs() / "authority.key", certs() / "authority.pem")


def _create(folder, database):
    shutil.copytree(certs(), folder / "certs")
    own = {"sandbox": True, "municipality": "07111000", "database": database}
    xpass.Office.create(folder, AUTHORITY, **own).close()
    settings = folder / "xpass.toml"
    # A simulated clerk may take back a mistake a year later, which a purged name would not allow.
    spare = f"[deadlines]\nspare_serials = {_SPARE_SERIALS}\nkeep_names_days = 36500"
    text = settings.read_text(encoding="utf-8")
    settings.write_text(text.replace("[deadlines]", spare), encoding="utf-8")


@cache
def _template():
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    with seeded_ids(0):
        _create(folder / "office", None)
    return folder / "office"


def create(folder, database):
    if database:
        _create(folder, database)
    else:
        own_copy(_template(), folder)


def open_office(folder, clock):
    return xpass.Office(folder, signer=_signer(), clerk="nightly job", clock=clock)


def list_the_successor(folder):
    (folder / "certs/producer.pem").write_bytes(certificate("successor").public_bytes(Encoding.PEM))


def last_commit(folder):
    """Return what changes with each booking: the name of the workstation's bookmark."""
    return os.listdir(folder / "bookmark")  # noqa: PTH208 - it is called very often


def messages_in(folder):
    names = os.listdir(folder / "outbox")  # noqa: PTH208
    return [folder / "outbox" / name for name in sorted(names) if name.endswith(".xml")]


@contextmanager
def seeded_ids(seed):
    """Let the office draw its ids and its storage key from the seed, since it sorts by some."""
    with mock.patch("secrets.token_bytes", random.Random(f"ids {seed}").randbytes):
        yield


def kept_connections():
    """Keep a SQLite file open between transactions. Opening it anew would take a third of a run."""
    return mock.patch.object(sa, "NullPool", sa.QueuePool)
