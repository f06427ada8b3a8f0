"""The head of a delivery or receipt: parties, options and log (DatML/RAW 2.0, section 2.4)."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Annotated

from xpass.statistics._binding import LAYOUT, At


@dataclass(frozen=True, slots=True)
class Code:
    """An identifier, and the ``scheme`` that it comes from (``klasse``), such as ``MELDID``."""

    value: Annotated[str, At("")]
    scheme: Annotated[str | None, At("@klasse")] = None


BLANK = Code("")


@dataclass(frozen=True, slots=True, kw_only=True)
class Contact:
    """A name and address (``identifikation``, ``kontakt``): either ``lines`` or the other fields.

    ``layout`` keeps the attributes of a web form as (path, attribute, value).
    """

    lines: Annotated[tuple[str, ...], At("zeile")] = ()
    organisation: Annotated[str, At("identitaet/organisation/name", required=True)] = ""
    branch: Annotated[str | None, At("identitaet/organisation/niederlassung")] = None
    organisation_note: Annotated[str | None, At("identitaet/organisation/zusatz")] = None
    salutation: Annotated[str | None, At("identitaet/person/anrede")] = None
    title: Annotated[str | None, At("identitaet/person/titel")] = None
    first_name: Annotated[str | None, At("identitaet/person/vorname")] = None
    last_name: Annotated[str, At("identitaet/person/nachname", required=True)] = ""
    person_note: Annotated[str | None, At("identitaet/person/zusatz")] = None
    street: Annotated[str | None, At("adresse/strasse")] = None
    house_number: Annotated[str | None, At("adresse/hausnummer")] = None
    po_box: Annotated[str | None, At("adresse/postfach")] = None
    po_box_postcode: Annotated[str | None, At("adresse/postfachleitzahl")] = None
    po_box_city: Annotated[str | None, At("adresse/postfachort")] = None
    postcode: Annotated[str, At("adresse/postleitzahl", required=True)] = ""
    city: Annotated[str, At("adresse/ort", required=True)] = ""
    district: Annotated[str | None, At("adresse/kreis")] = None
    state: Annotated[str | None, At("adresse/bundesland")] = None
    country: Annotated[str | None, At("adresse/land")] = None
    address_note: Annotated[str | None, At("adresse/zusatz")] = None
    phone: Annotated[str | None, At("telefon")] = None
    email: Annotated[str | None, At("email")] = None
    fax: Annotated[str | None, At("fax")] = None
    url: Annotated[str | None, At("url")] = None
    layout: Annotated[tuple[tuple[str, str, str], ...], LAYOUT] = ()


@dataclass(frozen=True, slots=True)
class Party:
    """A sender, respondent or recipient. Only the first two have authorisation and corrections."""

    id: Annotated[Code | None, At("kennung")] = None
    _: KW_ONLY
    authorisation: Annotated[Code | None, At("berechtigung")] = field(default=None, repr=False)
    identification: Annotated[Contact | None, At("identifikation")] = None
    external_id: Annotated[Code | None, At("externeIdentifikation")] = None
    contact: Annotated[Contact | None, At("kontakt")] = None
    corrected_identification: Annotated[Contact | None, At("korrektur/identifikation")] = None
    corrected_contact: Annotated[Contact | None, At("korrektur/kontakt")] = None
    memo: Annotated[str | None, At("memo")] = None


@dataclass(frozen=True, slots=True)
class Software:
    """The program that made or took in a document (``anwendung``)."""

    name: Annotated[str, At("anwendungsname")] = ""
    version: Annotated[str | None, At("version")] = None
    _: KW_ONLY
    server: Annotated[str | None, At("server")] = None
    maker: Annotated[str | None, At("hersteller")] = None
    certificate: Annotated[Code | None, At("zertifikat")] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class LogEntry:
    """One version of the document (``dokumentinstanz``), at ``YYYYMMDD`` and ``hhmmss``."""

    file_name: Annotated[str | None, At("dateiname")] = None
    date: Annotated[str, At("datum")] = ""
    time: Annotated[str, At("uhrzeit")] = ""
    software: Annotated[Software | None, At("anwendung")] = None
    document_id: Annotated[Code | None, At("dokumentID")] = None
    resources: Annotated[tuple[Code, ...], At("ressourceID")] = ()


@dataclass(frozen=True, slots=True, kw_only=True)
class Arrival:
    """How the data reached the statistical office (``dateneingang``): on a form or in a file."""

    @dataclass(frozen=True, slots=True)
    class Form:
        """A paper or online form."""

        id: Annotated[Code | None, At("formularID")] = None
        name: Annotated[Code | None, At("formularname")] = None

    @dataclass(frozen=True, slots=True, kw_only=True)
    class File:
        """A file, as its sender made it, that was uploaded or came on a medium."""

        name: Annotated[str | None, At("dateiname")] = None
        date: Annotated[str | None, At("datum")] = None
        time: Annotated[str | None, At("uhrzeit")] = None
        software: Annotated[Software | None, At("anwendung")] = None
        document_id: Annotated[Code | None, At("dokumentID")] = None
        format: Annotated[str | None, At("datenformat")] = None
        format_kind: Annotated[str | None, At("datenformat/@typ")] = None
        medium: Annotated[str | None, At("datentraeger")] = None
        medium_kind: Annotated[str | None, At("datentraeger/@typ")] = None
        uploaded: Annotated[bool, At("upload")] = False

    date: Annotated[str, At("datum")] = ""
    time: Annotated[str, At("uhrzeit")] = ""
    stamp: Annotated[Code, At("eingangsstempel")] = BLANK
    software: Annotated[Software, At("anwendung")] = Software()
    paper_form: Annotated[Form | None, At("papierformular")] = None
    online_form: Annotated[Form | None, At("onlineformular")] = None
    file: Annotated[File | None, At("datei")] = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Header:
    """What stands before the messages. The ``log`` runs from the oldest version to this one."""

    @dataclass(frozen=True, slots=True, kw_only=True)
    class Confirmation:
        """A request for a receipt (``empfangsbestaetigung``)."""

        channel: Annotated[str | None, At("@versandart")] = None
        format: Annotated[str | None, At("@format")] = None
        subject: Annotated[str | None, At("@betreff")] = None

    memo: Annotated[str | None, At("memo")] = None
    test: Annotated[bool, At("optionen/test")] = False
    test_id: Annotated[str | None, At("optionen/test/@kennung")] = None
    confirmation: Annotated[Confirmation | None, At("optionen/empfangsbestaetigung")] = None
    arrival: Annotated[Arrival | None, At("protokoll/dateneingang")] = None
    log: Annotated[tuple[LogEntry, ...], At("protokoll/dokumentinstanz")] = ()
    sender: Annotated[Party, At("absender")] = Party()
    recipient: Annotated[Party, At("empfaenger")] = Party()
