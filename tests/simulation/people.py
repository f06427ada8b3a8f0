"""The invented citizens, and what the clerks have told the office about each of them."""

from dataclasses import dataclass, field
from datetime import date
from functools import cache

from xpass.records._application import lines_of, rejoin
from xpass.records._columns import COLUMNS
from xpass.sandbox import invent

BRANCHES = (None, "01", "02")
NAMING = ("familienname", "geburtsname", "vorname", "geburtsdatum")
TEXT = (
    *("produktart", "antragsdatum", *NAMING),
    *("geburtsort", "geschlecht", "groesse", "augenfarbe", "wohnort"),
)
IMAGES = ("lichtbild", "unterschrift", "fingerabdruck_links", "fingerabdruck_rechts")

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
_TOWNS = ("Bonn", "Görlitz", "Kiel")


@cache
def _images(number):
    (application,) = invent(1, first_serial=10 * number + 1, today=date(2026, 1, 1))
    return {column: getattr(application, COLUMNS[column]).data for column in IMAGES}


@dataclass(eq=False)
class Citizen:
    """A person with their right ``text``, their branch, and how many passports they want.

    ``look_alikes`` are other people with the same names and the same birth date. ``pitfall``
    is how clerks tend to mistype the name or the birth date. Whoever has none is respelt instead.
    """

    number: int
    spellings: dict[str, tuple[str, ...]]
    text: dict[str, str]
    branch: str | None
    collects: bool
    wanted: int = 1
    pitfall: dict[str, str] = field(default_factory=dict)
    twin: "Citizen | None" = None
    look_alikes: list["Citizen"] = field(default_factory=list)
    entries: list["Entry"] = field(default_factory=list)

    def __str__(self):
        return f"citizen {self.number}"

    @property
    def open_entries(self):
        """Those of which no clerk has said that none is wanted."""
        return [entry for entry in self.entries if not entry.ended]

    @property
    def lacking(self):
        return self.wanted - len(self.open_entries)

    @property
    def held(self):
        return [p for entry in self.entries for p in entry.passports if p.stage == "held"]

    def applies(self, today):
        """Return a further application, with the right text and the usual images."""
        text = self.text | {"antragsdatum": today.isoformat()}
        # With the same images, given names that are a slip apart are refused as a twin's.
        own = 2000 + 100 * len(self.entries) if "vorname" in self.pitfall else 0
        self.entries.append(Entry(self, text, dict(_images(own + self.number))))
        return self.entries[-1]

    def applies_respelt(self, today, chance):
        """Return a further application that is mistyped or respelt, and may have another photo."""
        entry = self.applies(today)
        if self.pitfall:
            entry.slips |= self.pitfall if chance.random() < 0.7 else {}
            return entry
        entry.text |= {column: chance.choice(ways) for column, ways in self.spellings.items()}
        if chance.random() < 0.6:
            other = _images(1000 + 3 * self.number + chance.randrange(3))
            entry.images["lichtbild"] = other["lichtbild"]
        match chance.randrange(8):
            case 0:
                entry.text["geburtsdatum"] = f"{self.text['geburtsdatum'][:7]}-XX"
            case 1:
                entry.text |= {"geburtsname": entry.text["familienname"], "familienname": "Neumann"}
        return entry


@dataclass(eq=False)
class Entry:
    """One application, as the clerks mean it.

    ``text`` is right, and ``slips`` are the typing errors in it that nobody has corrected yet.
    ``ended`` holds until it is entered, and again once a clerk has said that none is wanted.
    """

    citizen: Citizen
    text: dict[str, str]
    images: dict[str, bytes]
    numbers: dict[str, str] = field(default_factory=dict)
    slips: dict[str, str] = field(default_factory=dict)
    id: str | None = None
    ended: bool = True
    passports: list = field(default_factory=list)

    def __str__(self):
        return f"application {self.id} of {self.citizen}"

    @property
    def typed(self):
        return self.text | self.slips

    def mistype(self, chance):
        wrong = {"geburtsort": "Bon", "groesse": "197", "wohnort": "Kleve"}
        respelt = {"familienname": self.citizen.spellings["familienname"][1]}
        naming = self.citizen.pitfall or respelt
        column = chance.choice([*wrong, *naming, *naming])
        self.slips[column] = (wrong | naming)[column]

    def slips_in(self, text):
        return {column: value for column, value in text.items() if value != self.text.get(column)}


def text_of(application):
    """Return the text of an application as the producer reads it."""
    values = {column: getattr(application, COLUMNS[column]) for column in TEXT}
    printed = {c: rejoin(lines_of(v)) if isinstance(v, tuple) else v for c, v in values.items()}
    return {column: str(value) for column, value in printed.items() if value}


def images_of(application):
    images = {column: getattr(application, COLUMNS[column]) for column in IMAGES}
    return {column: image.data for column, image in images.items() if image}


def invent_citizen(chance, earlier):
    """Names recur often. Some people are twins, and a few share names and birth date."""
    number = len(earlier)
    spellings = {"familienname": chance.choice(_FAMILY), "vorname": chance.choice(_GIVEN)}
    text = {
        "produktart": "408" if chance.random() < 0.15 else "314",
        "geburtsdatum": f"{1950 + number}-{number % 12 + 1:02d}-{chance.randint(1, 28):02d}",
        "geburtsort": chance.choice(_TOWNS),
        "geschlecht": chance.choice("FM"),
        "groesse": str(chance.randint(160, 190)),
        "augenfarbe": chance.choice(("blau", "braun")),
        "wohnort": chance.choice(_TOWNS),
    }
    last = earlier[-1] if earlier else None
    branch = last.branch if last and chance.random() < 0.5 else chance.choice(BRANCHES)
    citizen = Citizen(number, spellings, text, branch, collects=chance.random() > 0.1)
    alone = last and not (last.twin or last.look_alikes)
    if alone and last.spellings["vorname"] is _GIVEN[1]:
        citizen.spellings = last.spellings | {"vorname": _GIVEN[2]}
        citizen.text, citizen.branch = dict(last.text), last.branch
        citizen.twin, last.twin = last, citizen
    elif alone and chance.random() < 0.06:
        citizen.spellings, text["geburtsdatum"] = last.spellings, last.text["geburtsdatum"]
        citizen.look_alikes, last.look_alikes = [last], [citizen]
    citizen.text |= {column: ways[0] for column, ways in citizen.spellings.items()}
    if chance.random() < 0.6:
        column = chance.choice(("familienname", "vorname", "geburtsdatum"))
        slip = _mistyped_date if column == "geburtsdatum" else _mistyped_name
        citizen.pitfall = {column: slip(chance, citizen.text[column])}
    return citizen


def _mistyped_name(chance, name):
    """Leave out a letter, hit a wrong one or one more, or swap two."""
    at = chance.choice([n for n in range(1, len(name) - 1) if name[n - 1 : n + 2].isalpha()])
    before, letter, following, rest = name[:at], name[at], name[at + 1], name[at + 2 :]
    ways = (following, f"p{following}", f"{letter}p{following}", following + letter)
    return before + chance.choice([way for way in ways if way != letter + following]) + rest


def _mistyped_date(chance, born):
    """Swap day and month, or get the last digit of the day wrong."""
    year, month, day = born.split("-")
    if day <= "12" and day != month:
        return f"{year}-{day}-{month}"
    return born[:-1] + chance.choice([digit for digit in "12345678" if digit != born[-1]])
