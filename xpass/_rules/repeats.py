"""What must not, or should not, occur twice among the applications of one job."""

from hashlib import sha256

from xpass._report import Finding, finding
from xpass.records import Application
from xpass.records._application import lines_of, rejoin

_PERSON = frozenset({"familienname", "vorname", "geburtsdatum"})
_OTHER_SERIAL = {"seriennummer": "reklamiert", "reklamiert": "seriennummer"}


class Repeats:
    """Remembers rows by digests only, so it holds no name and no image."""

    def __init__(self) -> None:
        self._rows: dict[tuple[str, bytes], int] = {}

    def add(
        self,
        row: int,
        application: Application,
        unreadable: frozenset[str] = frozenset(),
        photo_digest: str | None = None,
    ) -> list[Finding]:
        """Take in a prepared application, and report what it shares with an earlier row.

        ``photo_digest`` spares hashing the photo where its digest is known.
        """
        photo = application.photo
        if not (photo and photo.data):
            photo_digest = None
        elif photo_digest is None:
            photo_digest = sha256(photo.data).hexdigest()
        person = _person(application) if unreadable.isdisjoint(_PERSON) else None
        findings = []
        for column, code, value in (
            ("seriennummer", "repeat.serial", application.serial),
            ("referenz", "repeat.reference", application.reference),
            ("reklamiert", "repeat.complaint", application.replaces),
            ("familienname", "repeat.person", person),
            ("lichtbild", "repeat.photo", photo_digest),
        ):
            if not value or column in unreadable:
                continue
            digest = _digest(value)
            first = self._rows.get((column, digest))
            if first is None:
                self._rows[column, digest] = row
            else:
                findings.append(finding(code, row=row, field=column, first=first, second=row))
            first = self._rows.get((_OTHER_SERIAL.get(column, ""), digest), row)
            if first != row:
                findings.append(
                    finding("repeat.faulty-serial", row=row, field=column, first=first, second=row)
                )
        return findings


def _digest(value: str) -> bytes:
    return sha256(value.encode("utf-8", "surrogatepass")).digest()


def _person(application: Application) -> str | None:
    names = [rejoin(lines_of(name)) for name in (application.family_name, application.given_names)]
    return "\n".join([*names, str(application.birth_date)]).casefold() if names[0] else None
