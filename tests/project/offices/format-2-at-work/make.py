"""How this office was made. It runs only in a checkout of the last release of ledger format 2."""

import json
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing
from datetime import timedelta
from pathlib import Path

from tests.office.helpers import Bench, people, replacement
from tests.project.test_promises import STORAGE_KEY
from xpass.records import ReplyType
from xpass.sandbox import write_applications

CHIP = {"grund": "Chip", "verbleib": "Dokument mitgeschickt"}
target, folder = Path(sys.argv[1]), Path(tempfile.mkdtemp())
bench = Bench(folder)
bench.configure("sandbox = true", 'sandbox = true\nmunicipality = "06611000"')
bench.configure("[deadlines]", "[deadlines]\ncollection_days = 2\ntray_days = 2")
(folder / "storage.key").write_text(STORAGE_KEY, encoding="ascii")
office = bench.office = bench.open(clerk="Anke")
branch, editor = bench.open(clerk="Bernd", branch="01"), bench.open(clerk="Cem")
office.add_serials("100", "399")
serials, ids, texts = {}, {}, {}


def person(role, number, product="314", **changes):
    slim = {"left_print": None, "right_print": None, "quality": (), "reference": role}
    (one,) = people(1, first=number, product=product, **slim | changes)
    serials[role] = one.serial
    return one


def send(by, source=None, **options):
    (draft,) = by.prepare(source, **options).drafts
    for one in draft.order().applications:
        left_out = {"serial", "reference", "photo", "signature", "contact"}
        texts[one.serial] = one.model_dump(mode="json", exclude=left_out, exclude_defaults=True)
    bench.wait(minutes=1)
    return by.send(draft).orders[0]


def add(by, one):
    (waiting,) = by.tray.add(one).applications
    ids[one.reference] = waiting.id
    bench.wait(minutes=1)
    return waiting


def case(kind, role=None, **what):
    found = (c for c in office.attention().cases if c.kind == kind)
    (one,) = (
        c for c in found if serials.get(role) in c.serials or c.application == what.get("id", 0)
    )
    return one.id


# A branch orders through the tray. One name is corrected there.
roles = ("corrected", "reordered", "reorder waits", "replaced", "on its way")
first = [person(role, n) for n, role in enumerate(roles, 1)]
first[0] = first[0].model_copy(
    update={"family_name": "Schmitt", "title": "Dr.", "birth_name": "Öz"}
)
write_applications(target / "corrected.csv", first[:1])
ids["corrected"] = branch.tray.add(target / "corrected.csv").applications[0].id
for one in first[1:]:
    add(branch, one)
editor.tray.edit(ids["corrected"], {"familienname": "Schmidt"}, revision=1)
order = send(branch)
bench.answer(order, rejected=[serials["reordered"], serials["reorder waits"]])
bench.answer(
    order,
    ReplyType.PART_DELIVERY,
    shipped=[serials[roles[0]], serials["replaced"]],
    deferred=[serials["on its way"]],
)
office.goods_in(serials["corrected"], serials["replaced"])
office.hand_over(serials["corrected"], serials["replaced"])
ids["reordered"] = branch.tray.reorder(serials["reordered"]).applications[0].id
again = send(branch)
bench.answer(again)
lost = replacement(first[3], None, whereabouts="Dokument fehlt")
replacing = send(branch, [lost], complaint=True)
bench.answer(replacing)
serials |= {"reorder": again.serials[0], "replacement": replacing.serials[0]}

# The head office orders from files, once with an English Bestellschein.
roles = ("withdrawn", "uncollected", "postponed", "missing", "dismissed", "open", "purged")
order = send(office, [person(role, n) for n, role in enumerate(roles, 11)])
bench.answer(order, rejected=[serials["dismissed"], serials["open"]])
office.cancel(serials["withdrawn"], reason="zurückgezogen")
bench.answer(order, ReplyType.PART_DELIVERY, shipped=[serials[r] for r in (*roles[:4], "purged")])
office.goods_in(*(serials[role] for role in (*roles[:3], "purged")))
office.hand_over(serials["purged"])
travel = person("travel", 21, "262")
write_applications(target / "travel.csv", [travel])
for one, language in ((travel, "en"), (person("official", 22, "330"), "de")):
    bench.answer(send(office, [one], language=language), ReplyType.DELIVERY)
    office.goods_in(one.serial)
    office.hand_over(one.serial)
office.erase_person(serials["purged"])
del texts[serials["purged"]]

# What waits, and a draft of a file that nobody signs.
table = write_applications(
    target / "later.csv", [person("no images", 31, serial=None, reference=None)]
)
bare = Path(shutil.copy(table, folder))
ids["no images"] = office.tray.add(bare).applications[0].id
for n, role in enumerate(("edited", "held", "faulty"), 32):
    add(office, person(role, n, serial=None))
editor.tray.edit(ids["edited"], {"geburtsort": "Bonn"}, revision=1)
editor.tray.edit(ids["faulty"], {"geburtsort": None}, revision=1)
editor.tray.hold(ids["held"])
office.prepare([person("unsigned", 41)], store=True)
bench.pick_up()
bench.wait(days=3)
ids["reorder waits"] = office.tray.reorder(serials["reorder waits"]).applications[0].id
ids["replacement waits"] = (
    office.tray.complain(serials["corrected"], changes=CHIP).applications[0].id
)

office.close_case(case("rejected", "dismissed"), "nicht mehr gewollt")
closed = [
    case("not_collected", "uncollected"),
    case("missing_from_parcel", "missing"),
    case("application_waiting", id=ids["held"]),
]
for name in closed:
    office.close_case(name, "erledigt")
postponed = case("not_collected", "postponed")
office.close_case(postponed, "kommt im Mai", remind_after=timedelta(days=10))

add(branch, person("drafted", 42, serial=None))
drafts = [*branch.prepare(ids=[ids["drafted"]]).drafts]
drafts += office.prepare(
    [person("file", 43), person("file, drawn", 44, serial=None)], store=True
).drafts
bench.wait(minutes=1)
expected = {
    "at": bench.now.isoformat(),
    "serials": {role: one for role, one in serials.items() if one},
    "ids": ids,
    "texts": texts,
    "tray": [[a.id, a.standing, a.name, a.draft] for a in office.tray.list().applications],
    "drafts": [[d.key, d.slip] for d in drafts],
    "cases": [[c.id, c.kind, list(c.serials)] for c in office.attention().cases],
    "closed": closed,
    "postponed": postponed,
    "events": [[e.id, e.serial, e.state] for e in office.events().events],
    "cursor": office.events().cursor,
}
text = json.dumps(expected, ensure_ascii=False)
(target / "expected.json").write_text(text + "\n", encoding="utf-8")
for name in ("xpass.toml", "ledger.sqlite"):
    shutil.copyfile(folder / name, target / name)
with closing(sqlite3.connect(target / "ledger.sqlite")) as ledger:
    ledger.executescript("PRAGMA page_size = 1024; VACUUM")
shutil.rmtree(folder)
