"""Days and times are the office's, whatever zone the host has."""

import csv
import io
import os
import time
from contextlib import closing
from datetime import date, datetime, timedelta
from unittest import mock

import pytest

import xpass
from tests.desk.browsing import running
from tests.desk.helpers import Clerk
from tests.office.helpers import Bench, certs, codes, refusal
from xpass import _days
from xpass._desk import Server
from xpass.records import ReplyType
from xpass.sandbox import Producer, invent
from xpass.security import FileSigner, Trust

pytestmark = pytest.mark.skipif(not hasattr(time, "tzset"), reason="needs another time zone")

# The test PKI is made today, so these days lie in the coming year.
YEAR = datetime.now().astimezone().year + 1
JULY = date(YEAR, 7, 1)
NIGHT = datetime.fromisoformat(f"{JULY}T00:30+02:00")
DAY = timedelta(days=1)


def last_sunday(month):
    end = date(YEAR, month, 31)
    return end - end.isoweekday() % 7 * DAY


@pytest.fixture(autouse=True, params=["UTC", "Pacific/Honolulu", "Pacific/Kiritimati"])
def _host_zone(request):
    with mock.patch.dict(os.environ, TZ=request.param):
        time.tzset()
        yield
    time.tzset()


@pytest.fixture
def _night(monkeypatch):
    """Set the clock of all that has no office's clock."""

    class Stopped(datetime):
        @classmethod
        def now(cls, tz=None):
            return NIGHT.astimezone(tz)

    certs()  # They are valid from the true present on.
    monkeypatch.setattr(_days, "datetime", Stopped)


@pytest.fixture
def night_bench(sqlite_bench):
    sqlite_bench.now = NIGHT
    return sqlite_bench


def dated(day, first=1):
    (person,) = invent(1, first_serial=first, today=day)
    return [person.model_copy(update={"applied_on": day})]


def set_zone(bench, name):
    bench.configure('# timezone = "Europe/Berlin"', f'timezone = "{name}"')
    bench.office = bench.open()


def test_half_an_hour_after_midnight_the_new_day_has_begun(night_bench):
    assert night_bench.office.check(dated(JULY)).report.ok
    assert codes(night_bench.office.check(dated(JULY + DAY)).report) == ["date.applied-in-future"]


@pytest.mark.usefixtures("_night")
def test_without_an_office_the_day_is_germanys():
    assert xpass.check(dated(JULY)).report.ok
    assert codes(xpass.check(dated(JULY + DAY)).report) == ["date.applied-in-future"]
    assert max(person.applied_on for person in invent(30)) == JULY


def test_a_client_and_the_sandbox_write_german_times(tmp_path):
    def clock():
        return NIGHT.astimezone()

    Producer.create(tmp_path)
    own = tmp_path / "certs"
    client = xpass.Client(
        "0729",
        signer=FileSigner(own / "authority.key", own / "authority.pem"),
        trust=Trust(anchors=[own / "ca.pem"], producer=[own / "producer.pem"]),
        clock=clock,
    )
    (draft,) = client.prepare(dated(JULY), next_number=lambda: 1).drafts
    assert f"01.07.{YEAR} 00:30" in draft.slip
    producer = Producer(tmp_path, clock=clock)
    reply, _ = client.open(producer.answer(client.seal(draft)[0].xml)[0])
    assert (reply.rejected, reply.header.created_at.isoformat()) == ((), NIGHT.isoformat())
    assert reply.processing_number.startswith(f"{YEAR}0701")


@pytest.mark.parametrize(("month", "before", "after"), [(3, 1, 2), (10, 2, 1)])
def test_a_day_of_23_or_25_hours_holds_all_its_orders_and_no_other(bench, month, before, after):
    day, office = last_sunday(month), bench.office
    begins = datetime.fromisoformat(f"{day}T00:00+0{before}:00")
    ends = datetime.fromisoformat(f"{day + DAY}T00:00+0{after}:00")
    second, serials = timedelta(seconds=1), []
    for running_number, bench.now in enumerate((begins - second, begins, ends - second, ends), 1):
        serials += bench.order(dated(day - DAY, running_number)).serials
    assert [one.serial for one in office.status(start=day, end=day)] == serials[1:3]
    assert len(office.orders(start=day, end=day)) == 2
    assert [month.ordered for month in office.report(day, day).months] == [2]
    listed = csv.DictReader(io.StringIO(bench.run("status", "--csv").stdout))
    assert [row["ordered_at"] for row in listed][1:3] == [
        f"{day}T00:00:00+0{before}:00",
        f"{day}T23:59:59+0{after}:00",
    ]


def test_reports_and_exports_count_the_night_to_the_new_month(night_bench, tmp_path):
    office = night_bench.office
    night_bench.delivered(dated(JULY))
    figures = office.report(JULY - DAY, JULY)
    assert (figures.months[0].month, figures.deliveries[0].day) == (f"{YEAR}-07", JULY)
    office.export_audit(tmp_path / "audit", start=JULY, end=JULY)
    (orders,) = (tmp_path / "audit").glob("[Bb]estellungen*")
    assert f'01.07.{YEAR};"00:30:00"' in orders.read_text(encoding="utf-8")
    office.export_statistics(tmp_path / "july.xml", period=f"{YEAR}-07")
    written = (tmp_path / "july.xml").read_text(encoding="utf-8")
    assert all(part in written for part in (f">{YEAR}0701<", ">003000<", "<wert>1</wert>"))


def test_findings_and_cases_name_the_day_of_the_office(night_bench):
    order = night_bench.order(dated(JULY))
    (again,) = night_bench.office.check(dated(JULY)).report
    assert f"Already ordered on {JULY} " in again.message()
    night_bench.answer(order)
    night_bench.wait(days=60)
    (case,) = (one for one in night_bench.office.attention().cases if one.kind == "not_shipped")
    assert f"of {JULY} have" in case.message()


def test_a_replys_time_without_a_zone_is_german(night_bench):
    order = night_bench.order(dated(JULY))
    late = NIGHT.replace(hour=23, tzinfo=None)
    night_bench.wait(days=1)
    night_bench.answer(order, ReplyType.DELIVERY, at=late)
    assert [one.day for one in night_bench.office.report(JULY, JULY).deliveries] == [JULY]


@pytest.mark.usefixtures("_night")
@pytest.mark.parametrize(
    ("zone", "shown"),
    [("Europe/Berlin", f"{JULY} 00:30"), ("America/Lima", f"{JULY - DAY} 17:30")],
)
def test_the_command_line_and_the_desk_show_the_clocks_of_the_office(night_bench, zone, shown):
    set_zone(night_bench, zone)
    order = night_bench.order(dated(JULY - DAY))
    for command in (["orders"], ["events"], ["status", order.serials[0]]):
        assert shown in night_bench.run(*command).stdout, command
    record = night_bench.run("signing", order.number).stdout
    assert record.count(shown) == 2  # who prepared it, and who signed
    assert f"{datetime.fromisoformat(shown):%d.%m.%Y %H:%M}" in record  # the Bestellschein
    assert shown.replace(" ", "T") in night_bench.run("orders", "--csv").stdout
    day = shown.split()[0]
    with running(Server(night_bench.office)) as server:
        clerk = Clerk(server)
        assert shown.replace(" ", ", ") in clerk.open(f"/documents/{order.serials[0]}").text
        assert day in clerk.open("/orders").text
        assert f"{YEAR}-01-01 to {day}" in clerk.open("/report").text
        assert clerk.open("/tray/new").page.xpath("//*[@name='antragsdatum']/@value") == [day]


def test_one_process_serves_offices_of_different_zones(night_bench, tmp_path):
    with closing(Bench(tmp_path / "lima")) as lima:
        lima.now = NIGHT
        set_zone(lima, "America/Lima")
        assert refusal(lima.office.order, dated(JULY)) == ["date.applied-in-future"]
        night_bench.order(dated(JULY))
        lima.order(dated(JULY - DAY))
        assert [len(one.office.status(end=JULY - DAY)) for one in (night_bench, lima)] == [0, 1]


def test_the_sandbox_takes_todays_application_from_an_office_that_is_a_day_ahead(night_bench):
    set_zone(night_bench, "Asia/Tokyo")
    night_bench.wait(hours=-2)
    night_bench.order(dated(JULY))
    Producer(night_bench.folder, clock=lambda: night_bench.now).run()
    night_bench.office.receive()
    assert night_bench.states() == ["confirmed"]


@pytest.mark.parametrize("name", ["Berlin", "Europe", "MEZ", "../passwd"])
def test_an_unknown_zone_is_refused_with_an_example(sqlite_bench, name):
    with pytest.raises(xpass.OfficeError, match=r'timezone: .* such as "Europe/Berlin"'):
        set_zone(sqlite_bench, name)
