"""An office under test: its clock, its producer, and replies spelt out as XML."""

import atexit
import itertools
import json
import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from datetime import timedelta
from functools import cache
from pathlib import Path

import pytest
import signxml
from click.testing import CliRunner
from cryptography.hazmat.primitives.serialization import load_pem_private_key
from lxml import etree

import xpass
from xpass import _days
from xpass._cli import cli
from xpass._office.upkeep.folder import LEDGER
from xpass._store import engines, stamps
from xpass._store.upgrade import upgrade
from xpass._wire import write_message
from xpass.records import (
    ComplaintReply,
    Decision,
    Fault,
    Header,
    OrderReply,
    Reason,
    RejectedDocument,
    ReplyType,
    Whereabouts,
    serial_number,
)
from xpass.sandbox import Producer, invent
from xpass.security import FileSigner


@cache
def certs():
    """Return a test PKI, made once."""
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    Producer.create(folder)
    return folder / "certs"


@cache
def _empty_ledger():
    """Return a SQLite file with the tables alone. The migrations take longer than most tests."""
    file = certs().with_name(LEDGER)
    with closing(engines.Database(file, create=True)) as database, database.engine.begin() as tx:
        upgrade(tx)
    return file


@cache
def signer():
    return FileSigner(certs() / "authority.key", certs() / "authority.pem")


@cache
def _key(name):
    return load_pem_private_key((certs() / f"{name}.key").read_bytes(), None)


def sign(reply, by="producer"):
    """Sign a record with signxml, which the client does not use."""
    signature = signxml.XMLSigner(
        method=signxml.methods.enveloping, c14n_algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"
    ).sign(
        etree.fromstring(write_message(reply)),
        key=_key(by),
        cert=(certs() / f"{by}.pem").read_text(),
    )
    return etree.tostring(signature)


def serial(running):
    return serial_number("0729", running)


def zone(number, end="\n", nationality="D<<"):
    """Return both lines of a passport's machine-readable zone, as a scanner types them."""
    lower = f"{number}{nationality}7311046M3902175".ljust(43, "<") + "6"
    return "P<D<<SZYMBORN<<YVES".ljust(44, "<") + end + lower + end


def us_layout(text):
    """Return what a German keyboard makes of the keys that a scanner with the US layout presses."""
    return text.translate(str.maketrans("<YZ", ";ZY"))


def in_groups(number):
    return f"{number[:4]} {number[4:9]} {number[9]}"


def people(count, first=1, product="314", authority="0729", **changes):
    products = [xpass.Product(product)]
    invented = invent(count, first_serial=first, products=products, authority=authority)
    return [person.model_copy(update=changes) for person in invented]


def slim(count, **changes):
    """Specimens without fingerprints and quality data, which are quick and nobody's doubles."""
    return people(count, left_print=None, right_print=None, quality=(), specimen=True, **changes)


def replacement(person, new_serial, **changes):
    complaint = {
        "serial": new_serial,
        "replaces": person.serial,
        "reason": Reason.CHIP,
        "whereabouts": Whereabouts.SENT_BACK,
        "contact": "Zimmer 12",
    }
    return person.model_copy(update=complaint | changes)


def codes(findings):
    return [found.code for found in findings]


def refusal(action, *arguments, **options):
    """Return the codes of the errors, or else of the questions, with which an action is refused."""
    with pytest.raises(xpass.XPassError) as refused:
        action(*arguments, **options)
    return codes(refused.value.report.errors or refused.value.report.questions)


def asked(action, *arguments, **options):
    """Return the questions that stop an action."""
    with pytest.raises(xpass.QuestionError) as refused:
        action(*arguments, **options)
    return refused.value.report.questions


def with_yes(expected, action, *arguments, **options):
    """Do an action that must ask questions of just these codes, and say yes to each."""
    questions = asked(action, *arguments, **options)
    assert set(codes(questions)) == set(expected.split())
    return action(*arguments, **options, accept=[question.id for question in questions])


def sign_with(office, draft, card):
    """Sign a stored draft with a key that is elsewhere."""
    parts = office.to_sign(draft, [card.pem])
    return office.send(draft, signatures=[card.signer().sign(p.data, p.algorithm) for p in parts])


def after_restore(office, applications):
    """Order what may have been ordered in a restore's gap, and was not."""
    (order,) = with_yes("order.after-restore", office.order, applications).orders
    return order


def unnumbered(running):
    return people(1, first=running, serial=None, reference=f"P{running}")


def drawn(office, *running):
    """Order one person after another, and return the running numbers that they drew."""
    serials = []
    for application in map(unnumbered, running):
        questions = office.check(application).report.questions
        assert set(codes(questions)) <= {"order.after-restore"}
        serials += office.order(application, accept=[q.id for q in questions]).orders[0].serials
    return [int(each[4:9]) for each in serials]


def opened(folder, **options):
    return xpass.Office(folder, signer=signer(), **options)


def own_copy(folder, target):
    """Copy a SQLite office as one that has nothing to do with its original."""
    shutil.copytree(folder, target, ignore=shutil.ignore_patterns("bookmark"))
    with closing(sqlite3.connect(target / LEDGER)) as connection, connection:
        stamp = stamps.of_file(target / LEDGER)
        connection.execute("UPDATE authorities SET stamp = ?, home = ?", (stamp, str(target)))
    return target


def fail_at(patch, step, fault, *more):
    """Make the call of this number fail, among those that sync, rename or make a file.

    ``more`` are further methods of ``Path``. Return the counter of the calls.
    """

    def failing(function):
        def wrapped(*arguments, **options):
            if next(calls) == step:
                raise fault
            return function(*arguments, **options)

        return wrapped

    calls = itertools.count()
    patch.setattr(os, "fsync", failing(os.fsync))
    for name in ("replace", "touch", *more):
        patch.setattr(Path, name, failing(getattr(Path, name)))
    return calls


class Mailbag:
    """A vendor's transport, which can be made to fail."""

    def __init__(self):
        self.offered, self.waiting, self.finished, self.failing = [], {}, [], lambda _: False

    def send(self, message):
        self.offered.append(message)
        if self.failing(message):
            raise TimeoutError("no answer")

    def fetch(self):
        return list(self.waiting.items())

    def done(self, name, *, refused):
        del self.waiting[name]
        self.finished.append((name, refused))


class Bench:
    def __init__(self, folder, database=None, authority="0729", **options):
        self.folder, self.database, self.authority = Path(folder), database, authority
        self.now = _days.now().replace(microsecond=0)
        shutil.copytree(certs(), self.folder / "certs", dirs_exist_ok=True)
        if database is None:
            shutil.copy(_empty_ledger(), self.folder)
        xpass.Office.create(folder, authority, sandbox=True, database=database).close()
        self._opened = []
        self.office = self.open(**options)

    def open(self, **options):
        usual = {"signer": signer(), "clerk": "tester", "clock": lambda: self.now}
        self._opened.append(xpass.Office(self.folder, **usual | options))
        return self._opened[-1]

    def close(self):
        for office in self._opened:
            office.close()

    def configure(self, old, new):
        path = self.folder / "xpass.toml"
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.write_text(text.replace(old, new), encoding="utf-8")

    def wait(self, **span):
        self.now = _days.local(self.now + timedelta(**span))

    def order(self, applications, **options):
        (sent,) = self.office.order(applications, **options).orders
        return sent

    def outbox(self):
        return sorted((self.folder / "outbox").glob("*.xml"))

    def pick_up(self):
        for path in (self.folder / "outbox").iterdir():
            path.unlink()

    def states(self, term=None):
        return [document.state for document in self.office.status(term)]

    def header(self, at=None):
        return Header(created_at=at or self.now, sender="BDR", recipient=self.authority)

    def reply(self, order, kind=ReplyType.CONFIRMATION, *, rejected=(), at=None, error=6, **fields):
        faults = (Fault(number=error, text="nicht verarbeitbar"),)
        usual = {
            "header": self.header(at),
            "type": kind,
            "dated": at or self.now,
            "order_number": order.number,
            "processing_number": f"{self.now:%Y%m%d}000010",
            "product": order.product,
            "status_text": "20001, erfasst",
            "document_count": len(order.serials),
            "rejected": [RejectedDocument(serial=name, faults=faults) for name in rejected],
            "rejected_count": len(rejected),
            "deferred_count": len(fields.get("deferred", ())),
            "external_key": order.id,
        }
        return OrderReply(**usual | fields)

    def decision(self, order, statuses, **fields):
        decisions = [
            Decision(
                serial=name, product=order.product, status=status, description=f"Text {status}"
            )
            for name, status in statuses
        ]
        case = f"R{order.number}"
        return ComplaintReply(header=self.header(), case_number=case, decisions=decisions, **fields)

    def receive(self, reply):
        (receipt,) = self.office.receive(sign(reply))
        return receipt

    def answer(self, order, kind=ReplyType.CONFIRMATION, **fields):
        return self.receive(self.reply(order, kind, **fields))

    def delivered(self, applications):
        order = self.order(applications)
        self.answer(order, ReplyType.DELIVERY)
        return order

    def hand_over(self, *serials):
        """Hand over shipped documents that have had no goods-in."""
        return with_yes("counter.no-goods-in", self.office.hand_over, *serials)

    def run(self, *arguments, **options):
        return run("--office", self.folder, *arguments, **options)

    def json(self, *arguments, **options):
        return run_json("--office", self.folder, *arguments, **options)


def run(*arguments, exits=0, typed=None):
    """Run a command in this process, and check its exit code unless that is ``None``."""
    result = CliRunner().invoke(cli, list(map(str, arguments)), typed, catch_exceptions=False)
    assert exits in (None, result.exit_code), result.output
    return result


def run_json(*arguments, exits=0, typed=None):
    """Run a command with --json, and check the output against its published schema."""
    from jsonschema import validate

    document = json.loads(run(*arguments, "--json", exits=exits, typed=typed).stdout)
    assert document["ok"] is (exits == 0)
    words = [str(word) for word in (arguments[2:] if arguments[0] == "--office" else arguments)]
    schemas = json_schemas()
    validate(document, schemas.get("-".join(words[:2])) or schemas[words[0]])
    return document


@cache
def json_schemas():
    return json.loads(run("schema").stdout)


def held_replies(office):
    cases = office.attention().cases
    return [office.reply(case.reply) for case in cases if case.kind == "reply_held"]


def rejected(office):
    return [s for case in office.attention().cases if case.kind == "rejected" for s in case.serials]
