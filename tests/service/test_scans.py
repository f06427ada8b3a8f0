"""The service passes a scan on as it came."""

from tests.office.helpers import in_groups, people, serial, us_layout, zone
from tests.service.helpers import codes
from xpass import State

A, B, C, D, E, F = map(serial, range(1, 7))


def test_a_scan_is_booked_whole_and_what_is_no_serial_is_named(sqlite_bench, vendor):
    sqlite_bench.delivered(people(6))
    text = f"{zone(A, end='')}{zone(B, end='')}{us_layout(zone(C))}{D}{E}"
    parcel = vendor.post("goods-in", {"serials": [text, F[:9]]})
    assert (parcel["received"], codes(parcel)) == ([A, B, C, D, E], ["scan.no-check-digit"])
    refused = vendor.post("hand-over", {"serials": [A, B[:9]]}, status=404)
    assert codes(refused) == ["scan.no-check-digit"]
    vendor.post("hand-over", {"serials": [in_groups(A), B + C]})
    assert sqlite_bench.states()[:4] == [State.HANDED_OVER] * 3 + [State.RECEIVED]
    too_long = vendor.post("goods-in", {"serials": [A * 60_000] * 2}, status=422)
    assert codes(too_long) == ["scan.too-long"]
