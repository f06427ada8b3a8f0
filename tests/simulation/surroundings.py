"""What lies outside the office: a PKI, the citizens, the producer and the post.

These know the truth. The producer learns of an order only by decrypting what is in the outbox.
"""

import atexit
import shutil
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import count
from pathlib import Path

import signxml
import xmlsec
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from lxml import etree

from xpass import Product
from xpass._wire import read_message, write_message
from xpass.records import (
    Application,
    Complaint,
    ComplaintReply,
    Decision,
    Fault,
    Header,
    OrderReply,
    RejectedDocument,
    ReplyType,
)
from xpass.sandbox import invent

AUTHORITY = "0729"
START = datetime.now(UTC).replace(hour=9, minute=0, second=0, microsecond=0) - timedelta(days=1)
CHANGE_OVER = START + timedelta(days=75)
"""When the producer's first certificate expires."""

_PEM = serialization.Encoding.PEM


@cache
def _key(name):
    return rsa.generate_private_key(65537, 2048)


@cache
def certificate(name):
    def subject(common_name):
        return x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, common_name)])

    ca, public = name == "ca", _key(name).public_key()
    usage = x509.KeyUsage(not ca, not ca, not ca, False, False, ca, ca, False, False)
    issuer = x509.AuthorityKeyIdentifier.from_issuer_public_key(_key("ca").public_key())
    return (
        x509.CertificateBuilder(subject("ca"), subject(name), public, x509.random_serial_number())
        .not_valid_before(START - timedelta(days=366))
        .not_valid_after(CHANGE_OVER if name == "producer" else START + timedelta(days=3650))
        .add_extension(x509.BasicConstraints(ca=ca, path_length=None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(public), critical=False)
        .add_extension(issuer, critical=False)
        .sign(_key("ca"), hashes.SHA256())
    )


def _private(name):
    form, plain = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    return _key(name).private_bytes(_PEM, form, plain)


@cache
def certs():
    """Return a folder with the certificates that an office starts with, and its key."""
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder)
    for name in ("ca", "authority", "producer"):
        (folder / f"{name}.pem").write_bytes(certificate(name).public_bytes(_PEM))
    (folder / "authority.key").write_bytes(_private("authority"))
    return folder


@cache
def _keys_manager(name):
    manager = xmlsec.KeysManager()
    manager.add_key(xmlsec.Key.from_memory(_private(name), xmlsec.constants.KeyDataFormatPem))
    return manager


def decrypt(sealed):
    """Open a message with whichever of the producer's two keys it is encrypted to."""
    for name in ("producer", "successor"):
        encrypted = etree.fromstring(sealed).find("{*}EncryptedData")
        encrypted.attrib.pop("Type", None)
        with suppress(xmlsec.Error):
            plain = xmlsec.EncryptionContext(_keys_manager(name)).decrypt(encrypted)
            return read_message(etree.tostring(etree.fromstring(plain).find(".//{*}Object")[0]))
    raise AssertionError("the producer cannot decrypt a message")


def sign(reply, by):
    signer = signxml.XMLSigner(
        method=signxml.methods.enveloping, c14n_algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"
    )
    root = etree.fromstring(write_message(reply))
    return etree.tostring(signer.sign(root, key=_key(by), cert=[certificate(by)]))


# Citizens

_FAMILY = (
    ("Müller-Lüdenscheidt", "Mueller-Luedenscheidt", "Müller Lüdenscheidt", "MULLER"),
    ("Dvořák", "Dvorak", "DVOŘÁK"),
    ("Weiß", "Weiss", "Weis"),
    ("García López", "Garcia-Lopez", "García"),
    ("O'Brien", "OBrien"),
    ("von Löwenstein", "Loewenstein", "Von Lowenstein"),
    ("Sæther", "Saether"),
)
_GIVEN = (
    ("Jörg Peter", "Joerg Peter", "Peter Jörg", "Jörg", "Jörg-Peter"),
    ("Anna Maria", "Anna-Maria", "Maria Anna", "ANNA"),
    ("Lena Maria", "Lena", "Maria Lena"),
    ("Zoë", "Zoe"),
    ("Işıl", "Isil"),
)


@cache
def _template(number):
    (application,) = invent(1, first_serial=10 * number + 1, today=START.date())
    return application.model_copy(update={"quality": (), "title": None, "birth_name": ()})


@dataclass(eq=False)
class Citizen:
    """An invented person. The birthplace tells the producer whose application it has."""

    number: int
    family: tuple[str, ...]
    given: tuple[str, ...]
    born: str
    product: Product
    wanted: int = 1

    def application(self, chance=None, **changes) -> Application:
        """Return an application. With ``chance`` it is respelt, and may have another photo."""
        fields = {
            "family_name": self.family[0],
            "given_names": self.given[0],
            "birth_date": self.born,
            "birthplace": f"Ort {self.number}",
            "product": self.product,
            "serial": None,
        }
        if chance:
            fields |= {"family_name": chance.choice(self.family)}
            fields |= {"given_names": chance.choice(self.given)}
            if chance.random() < 0.6:
                fields["photo"] = _template(1000 + 3 * self.number + chance.randrange(3)).photo
            match chance.randrange(8):
                case 0:
                    fields["birth_date"] = f"{self.born[:7]}-XX"
                case 1:
                    fields |= {"birth_name": fields["family_name"], "family_name": "Neumann"}
        return _template(self.number).model_copy(update=fields | changes)


def invent_citizen(chance, earlier):
    """Names recur often, so there are namesakes. Some are twins with one middle name."""
    number = len(earlier)
    family, given = chance.choice(_FAMILY), chance.choice(_GIVEN)
    born = f"{1950 + number // 12}-{number % 12 + 1:02d}-{chance.randint(1, 28):02d}"
    if earlier and earlier[-1].given is _GIVEN[1] and chance.random() < 0.7:
        family, given, born = earlier[-1].family, _GIVEN[2], earlier[-1].born
    product = Product("408" if chance.random() < 0.15 else "314")
    return Citizen(number, family, given, born, product)


# The producer and the post


@dataclass(eq=False)
class Passport:
    """One ordered document. ``stage`` is the truth about it.

    The stages are: unsent, making, stuck, rejected, stopped, in the post, lost, on the desk,
    held (by its citizen) and destroyed.
    """

    serial: str
    citizen: Citizen
    application: Application
    job: "Job"
    stage: str = "unsent"


@dataclass(eq=False)
class Job:
    """One order or complaint, with all replies that the producer has written on it."""

    key: str
    message: object
    arrived: bool = False
    passports: list[Passport] = field(default_factory=list)
    replies: list[object] = field(default_factory=list)
    processing_number: str = ""

    def having(self, *stages):
        return [each.serial for each in self.passports if each.stage in stages]


@dataclass(eq=False)
class Parcel:
    note: str
    passports: list[Passport]


class Producer:
    """It rejects, defers, contradicts itself, repeats itself and stays silent while ``faulty``."""

    def __init__(self, chance, now, citizens):
        self.chance, self.now, self.citizens = chance, now, citizens
        self.faulty = True
        self.jobs: dict[str, Job] = {}
        self.passports: dict[str, Passport] = {}
        self.parcels: list[Parcel] = []
        self.unsent_replies = []
        self._numbers = count(1)

    def slips(self, probability):
        return self.faulty and self.chance.random() < probability

    def held_by(self, citizen):
        own = (passport for passport in self.passports.values() if passport.citizen is citizen)
        return [passport.serial for passport in own if passport.stage == "held"]

    def look_at(self, path):
        """Return the job of a message in the outbox. This is how the truth learns of an order."""
        key = path.stem.partition(".")[0]
        if key not in self.jobs:
            message = decrypt(path.read_bytes()).message
            job = self.jobs[key] = Job(key, message)
            for application in () if isinstance(message, Complaint) else message.applications:
                assert application.serial not in self.passports, "a serial was used twice"
                citizen = self.citizens[int("".join(application.birthplace).split()[-1])]
                job.passports.append(Passport(application.serial, citizen, application, job))
                self.passports[application.serial] = job.passports[-1]
        return self.jobs[key]

    def take(self, job):
        """Answer a message. A second copy of an order is rejected as a whole."""
        if isinstance(job.message, Complaint):
            if not job.arrived:
                job.arrived = True
                self._decide(job)
            return
        number = f"{self.now():%Y%m%d}{next(self._numbers):06d}"
        if job.arrived:
            used = [RejectedDocument(serial=p.serial, faults=_fault(45)) for p in job.passports]
            copy = {"processing_number": number, "rejected": used, "rejected_count": len(used)}
            self.post(self._reply(job, ReplyType.CONFIRMATION, failed=True, **copy))
            return
        job.arrived, job.processing_number = True, number
        unreadable = self.slips(0.06)
        for passport in job.passports:
            if passport.stage == "unsent":
                passport.stage = "rejected" if unreadable or self.slips(0.12) else "making"
        if unreadable:
            whole = {"rejected": (), "rejected_count": 0, "error_text": "unlesbar"}
            whole["document_count"] = self.chance.choice((0, len(job.passports)))
            self._write(job, self._reply(job, ReplyType.CONFIRMATION, failed=True, **whole))
        else:
            self._write(job, self._reply(job, ReplyType.CONFIRMATION))

    def ship(self):
        """Ship what is being made, with one notice and one parcel for each order."""
        for job in self.jobs.values():
            if not job.having("making") or self.slips(0.3):
                continue
            leaving = []
            for passport in job.passports:
                if passport.stage == "making" and self.slips(0.1):
                    passport.stage = self.chance.choice(("stuck", "rejected"))
                elif passport.stage == "making" or (
                    passport.stage in ("rejected", "stopped") and self.slips(0.3)
                ):
                    passport.stage = "in the post"
                    leaving.append(passport)
            if leaving:
                self._send_parcel(job, leaving)
            elif self.chance.random() < 0.5:
                self._write(job, self._reply(job, ReplyType.CONFIRMATION))

    def _send_parcel(self, job, leaving):
        note, late = f"{next(self._numbers):08d}", job.having("stuck")
        fields = {"shipped": [p.serial for p in leaving], "deferred": late, "delivery_note": note}
        kind = ReplyType.PART_DELIVERY if late else ReplyType.DELIVERY
        self._write(job, self._reply(job, kind, deferred_count=len(late), **fields))
        if self.slips(0.05):
            self.post(self._reply(job, ReplyType.PART_DELIVERY))
        if self.slips(0.08):
            for passport in leaving:
                passport.stage = "lost"
            return
        if self.slips(0.35):
            astray = leaving.pop(self.chance.randrange(len(leaving)))
            if self.parcels and self.chance.random() < 0.5:
                self.chance.choice(self.parcels).passports.append(astray)
            else:
                astray.stage = "lost"
        if leaving:
            self.parcels.append(Parcel(note, leaving))

    def stop(self, serial):
        """Agree to a cancellation, unless the document has left."""
        passport = self.passports[serial]
        if passport.stage in ("unsent", "making", "stuck"):
            passport.stage = "stopped"
        return passport.stage in ("stopped", "rejected")

    def repeat(self, job):
        """Send all replies on a job again, as the producer does when a clerk asks."""
        for reply in job.replies:
            self.post(reply)

    def _decide(self, job):
        decisions = [
            Decision(
                serial=d.serial, product=d.product, status=int(self.slips(0.3)), description="Text"
            )
            for d in job.message.documents
        ]
        number = f"R{job.message.order_number}"
        reply = ComplaintReply(header=self._header(), case_number=number, decisions=decisions)
        self._write(job, reply)

    def _header(self):
        return Header(created_at=self.now(), sender="BDR", recipient=AUTHORITY)

    def _reply(self, job, kind, **fields):
        rejected = [RejectedDocument(serial=s, faults=_fault(6)) for s in job.having("rejected")]
        usual = {
            "header": self._header(),
            "type": kind,
            "dated": self.now(),
            "order_number": job.message.number,
            "processing_number": job.processing_number,
            "product": job.message.product,
            "status_text": "20001, erfasst",
            "document_count": len(job.passports),
            "rejected": rejected,
            "rejected_count": len(rejected),
            "external_key": job.key,
        }
        return OrderReply(**usual | fields)

    def _write(self, job, reply):
        job.replies.append(reply)
        if isinstance(reply, OrderReply) and self.slips(0.12):
            self.post(reply.model_copy(update={"external_key": "garbled"}))
        elif not self.slips(0.15):
            self.post(reply)
            if self.slips(0.1):
                self.post(reply)

    def post(self, reply):
        self.unsent_replies.append(reply)

    def job_of(self, reply):
        """Say which order a reply means, as the producer does when a clerk asks."""
        jobs = (job for job in self.jobs.values() if job.passports)
        return next(job for job in jobs if job.message.number == reply.order_number)

    def signed(self, reply):
        """The producer starts to use its next certificate before the office has listed it."""
        changed = self.now() > CHANGE_OVER - timedelta(days=25)
        return sign(reply, "successor" if changed else "producer")


def _fault(number):
    return (Fault(number=number, text="nicht verarbeitbar"),)
