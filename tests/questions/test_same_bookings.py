"""A day at the counter gives the same findings and bookings in Python, by command and by HTTP."""

import json
from contextlib import closing, contextmanager

import xpass
from tests.office.helpers import Bench, own_copy, people, run, serial, signer
from tests.service.helpers import Vendor, serving

A, B, C, D = map(serial, (1, 2, 3, 4))

# Each step is a command and route, its documents, and its options. Some are refused.
DAY = [
    ("goods-in", [A], {}),
    ("goods-in", [B, C], {}),
    ("keep", [A], {}),
    ("cancel", [A], {"reason": "Zurückgezogen"}),
    ("hand-over", [A], {}),
    ("keep", [A], {}),
    ("hand-over", [A], {"collected_by": "proxy"}),
    ("void", [D], {"reason": "Nie gesehen"}),
    ("void", [B, C], {"reason": "Nicht abgeholt"}),
    ("undo", [C], {}),
    ("lose", [D], {"reason": "Laut Post verloren"}),
]


@contextmanager
def library(office):
    def step(name, serials, options):
        try:
            done = getattr(office, name.replace("-", "_"))(*serials, **options)
        except xpass.XPassError as error:
            return False, [found.code for found in error.report]
        return True, [found.code for found in getattr(done, "report", done) or ()]

    yield step


def outcome(answer):
    """Leave out the command line's own hint at ``--accept``."""
    return answer["ok"], [f["code"] for f in answer["findings"] if f["code"] != "cli.unanswered"]


@contextmanager
def command_line(office):
    def step(name, serials, options):
        words = [f"--{option.replace('_', '-')}={value}" for option, value in options.items()]
        words += ["--office", office.folder, "--clerk", office.clerk, "--json"]
        return outcome(json.loads(run(name, *serials, *words, exits=None).stdout))

    yield step


@contextmanager
def service(office):
    key = office.add_api_key(office.clerk)
    with serving(office) as server, closing(Vendor(server.address, key)) as vendor:
        yield lambda name, serials, options: outcome(
            vendor.post(name, {"serials": serials} | options, status=(200, 409))
        )


def test_every_door_books_the_same(tmp_path):
    with closing(Bench(tmp_path / "office")) as bench:
        bench.delivered(people(4))
    days = []
    for door in (library, command_line, service):
        folder = own_copy(bench.folder, tmp_path / door.__name__)
        with xpass.Office(folder, signer=signer(), clerk="Anna") as office, door(office) as step:
            outcomes = [step(*one) for one in DAY]
            events = office.events(applications=True).events
            assert [one.booklet for one in office.status()] == [
                "handed_over",
                "voided",
                "here",
                "lost",
            ]
        days.append((outcomes, [event.replace(at=None, via=None) for event in events]))
    assert [number for number, (ok, _) in enumerate(days[0][0]) if not ok] == [2, 4, 7]
    assert days[0] == days[1] == days[2]
