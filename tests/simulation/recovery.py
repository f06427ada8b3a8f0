"""What an administrator does after a restore, as its case says, from the records on paper."""

import csv
from dataclasses import replace

from tests.simulation.books import Books, is_live
from tests.simulation.people import NAMING, text_of


def recover(world, enter_serials):
    office, on_paper = world.office, world.books.documents
    (case,) = (case for case in office.attention().cases if case.kind == "restored")
    assert "xpass adopt" in case.message()
    _adopt_what_is_missing(world, on_paper)
    world.junk.clear()
    world.replies_arrive_again()
    waiting = office.tray.list().applications
    assert not any(each.ready for each in waiting), "a restored tray could be ordered twice"
    if waiting:
        office.tray.remove(*(each.id for each in waiting))
    office.close_case(case.id, "nachgetragen")
    enter_serials()
    _learn_the_ids(world)
    for serial, before in on_paper.items():
        passport = world.producer.passports[serial]
        if before.state == "cancelled" and is_live(world.look().documents[serial]):
            with world.clerk.stating(passport.entry):
                office.cancel(serial)
    for citizen in world.citizens:
        world.clerk.put_right(citizen)


def _adopt_what_is_missing(world, on_paper):
    known = {document.serial for document in world.office.status()}
    rows = [
        _row(world, passport, on_paper[serial].reference)
        for serial, passport in world.producer.passports.items()
        if serial not in known
    ]
    if rows:
        path = world.papers / "lost.csv"
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
        world.note("  adopted", world.office.adopt(path).adopted)


def _row(world, passport, reference):
    order, text = passport.job.message, text_of(passport.application)
    complaint = world.producer.jobs.get(f"R{passport.job.key}")
    faults = complaint.message.documents if complaint else ()
    fault = next((one for one in faults if one.replacement_serial == passport.serial), None)
    return {column: text.get(column) for column in NAMING} | {
        "seriennummer": passport.serial,
        "produktart": order.product.value,
        "bestellnummer": order.number,
        "bestelldatum": order.ordered_at.date(),
        "externerschluessel": passport.job.key,
        "referenz": reference,
        "aussenstelle": order.header.branch,
        "reklamiert": fault and fault.serial,
        "grund": fault and fault.reason.value,
        "verbleib": fault and fault.whereabouts.value,
    }


def _learn_the_ids(world):
    """The ids given since the backup are lost, so an application may now be two, another, or none.

    The files of such applications are put away, and so are those whose corrections may be lost.
    """
    names = {document.serial: document.application for document in world.office.status()}
    whole, world.entries = [], {}
    for citizen in world.citizens:
        before, citizen.entries = citizen.entries, []
        for entry in before:
            parts, former_id = {}, entry.id
            for passport in entry.passports:
                parts.setdefault(names[passport.serial], []).append(passport)
            for name, passports in parts.items():
                part = entry if len(parts) == 1 else replace(entry)
                part.id, part.passports = name, passports
                part.slips = part.slips_in(text_of(passports[-1].application))
                for passport in passports:
                    passport.entry = part
                assert world.entries.setdefault(name, part) is part, f"{name} has two applications"
                citizen.entries.append(part)
            whole += [entry] * (parts.keys() == {former_id})
    world.typist.tables = [
        table
        for table in world.typist.tables
        if all(entry in whole for entry in table.entries)
        and table.texts == [entry.typed for entry in table.entries]
    ]
    world.books = Books(page_size=50)
    for entry in world.entries.values():
        entry.ended = not world.look().is_alive(entry)
