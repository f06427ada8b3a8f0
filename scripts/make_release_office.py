"""Store a small office with every state, for all later releases to open.

    python -m scripts.make_release_office tests/project/offices/format-N

It holds no key file. Its tray is encrypted under a key that the tests derive from a fixed phrase.
Run it once for each new format of the ledger or the settings; never change an older office.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from tests.office.helpers import Bench, people, replacement, serial, with_yes
from tests.project.test_promises import STORAGE_KEY
from xpass.records import ReplyType, order_number
from xpass.sandbox import write_applications

NO_PRINTS = "image.passport-without-print"  # fingerprints would make the stored office large

target = Path(sys.argv[1])
target.mkdir(parents=True)
with tempfile.TemporaryDirectory() as folder:
    bench = Bench(folder)
    office = bench.office
    everyone = people(12, left_print=None, right_print=None, quality=())
    s = [None, *(person.serial for person in everyone)]
    office.add_serials("100", "199")
    Path(folder, "storage.key").write_text(STORAGE_KEY, encoding="ascii")

    order = with_yes(NO_PRINTS, bench.order, everyone[:10])
    bench.answer(order, rejected=[s[2]])
    office.cancel(s[3], reason="am Telefon vereinbart")
    bench.answer(order, ReplyType.PART_DELIVERY, shipped=s[5:11], deferred=[s[4]])
    bench.answer(order, document_count=99)
    office.goods_in(s[5], s[6], s[7])
    office.undo(s[5])
    office.hand_over(s[7])
    faulty = [replacement(person, None, reference=person.serial) for person in everyone[7:10]]
    (replacements,) = with_yes(NO_PRINTS, office.complain, faulty).orders
    bench.answer(replacements)
    bench.receive(bench.decision(replacements, [(s[9], 0), (s[10], 2)]))
    office.tray.add(everyone[10])
    (from_tray,) = with_yes(NO_PRINTS, office.send, office.prepare().drafts).orders
    bench.answer(from_tray, rejected=from_tray.serials)
    unanswered = people(1, first=20, left_print=None, right_print=None, quality=())
    with_yes(NO_PRINTS, bench.order, unanswered)
    (closed,) = (case for case in office.attention().cases if case.serials == (s[2],))
    office.close_case(closed.id, "Antrag zurückgezogen")
    waiting = people(3, first=30, left_print=None, right_print=None, quality=())
    _, held, faulty = office.tray.add(waiting).applications
    office.tray.hold(held.id)
    office.tray.edit(faulty.id, {"geburtsort": None}, revision=1)
    (draft,) = office.prepare().drafts
    shutil.rmtree(Path(folder, "spool"))
    Path(folder, "spool").touch()
    queued = with_yes(NO_PRINTS, bench.order, everyone[11:])

    documents = {
        d.serial: [d.state, d.order, d.name, d.reason, [e.event for e in office.history(d.serial)]]
        for d in office.status()
    }
    upcoming = [order_number("0729", 7), serial(103)]
    expected = {"documents": documents, "queued": [queued.id], "next": upcoming}
    expected["format 2"] = {
        "at": bench.now.isoformat(),
        "tray": [[a.id, a.standing, a.name, a.draft] for a in office.tray.list().applications],
        "slip": draft.slip,
        "cases": [[c.id, c.kind, list(c.serials)] for c in office.attention().cases if c.serials],
        "rejected": from_tray.serials[0],
        "signed": [from_tray.number, office.signing(from_tray.number).slip],
        "cursor": office.events().cursor,
    }
    (target / "expected.json").write_text(json.dumps(expected, indent=1) + "\n", encoding="utf-8")
    write_applications(target / "applications.json", everyone[:1])
    for name in ("xpass.toml", "ledger.sqlite"):
        shutil.copyfile(Path(folder, name), target / name)
