"""Store a small office with every state, for all later releases to open. It holds no key.

    python -m scripts.make_release_office tests/project/offices/format-N

Run it once for each new format of the ledger or the settings; never change an older office.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from tests.office.helpers import Bench, people, replacement, serial
from xpass.records import ReplyType, order_number
from xpass.sandbox import write_applications

target = Path(sys.argv[1])
target.mkdir(parents=True)
with tempfile.TemporaryDirectory() as folder:
    bench = Bench(folder)
    office = bench.office
    everyone = people(12, left_print=None, right_print=None, quality=())
    s = [None, *(person.serial for person in everyone)]
    office.add_serials("100", "199")

    order = bench.order(everyone[:10])
    bench.answer(order, rejected=[s[2]])
    office.cancel(s[3], reason="am Telefon vereinbart")
    bench.answer(order, ReplyType.PART_DELIVERY, shipped=s[5:11], deferred=[s[4]])
    bench.answer(order, document_count=99)
    office.goods_in(s[5], s[6], s[7])
    office.undo(s[5])
    office.hand_over(s[7])
    faulty = [replacement(person, None, reference=person.serial) for person in everyone[7:10]]
    (replacements,) = office.complain(faulty).orders
    bench.answer(replacements)
    bench.receive(bench.decision(replacements, [(s[9], 0), (s[10], 2)]))
    bench.order(everyone[10:11])
    shutil.rmtree(Path(folder, "spool"))
    Path(folder, "spool").touch()
    queued = bench.order(everyone[11:])

    documents = {
        d.serial: [d.state, d.order, d.name, d.reason, [e.event for e in office.history(d.serial)]]
        for d in office.status()
    }
    upcoming = [order_number("0729", 5), serial(103)]
    expected = {"documents": documents, "queued": [queued.id], "next": upcoming}
    (target / "expected.json").write_text(json.dumps(expected, indent=1) + "\n", encoding="utf-8")
    write_applications(target / "applications.json", everyone[:1])
    for name in ("xpass.toml", "ledger.sqlite"):
        shutil.copyfile(Path(folder, name), target / name)
