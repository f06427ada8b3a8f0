from datetime import date, timedelta

import pytest

from tests.rules.helpers import (
    APPLIED,
    OFFICIAL,
    REPLACEMENT,
    TODAY,
    TRAVEL,
    application,
    found,
    only,
    summary,
)
from xpass._rules import Context, check_application, regular_expiry

DAY = timedelta(days=1)
BABY = {"left_print": None, "right_print": None, "quality": ()}
REFUGEE = TRAVEL | {"product": "246"}


@pytest.mark.parametrize("born", ["1984-02-29", "1961-12-XX", "1961-XX-XX", date(1985, 4, 3)])
def test_the_three_forms_of_a_birth_date(born):
    assert found(birth_date=born) == []


@pytest.mark.parametrize(
    ("born", "suggestion"),
    [
        *[(text, None) for text in ("1985-02-29", "1985-02-30", "1985-XX-03", "1985-13-XX", "")],
        *[(text, None) for text in ("XXXX-XX-XX", "0000-01-01", "١٩٨٥-04-03", "03.04.25")],
        ("1985-04-03\n", "1985-04-03"),
        ("03.04.1985", "1985-04-03"),
        ("1985-04-03T00:00:00", "1985-04-03"),
        ("1985-04", "1985-04-XX"),
        *[(text, "1961-XX-XX") for text in ("1961", "xx.xx.1961", "00.00.1961", "1961-00-00")],
    ],
)
def test_other_birth_dates_are_refused(born, suggestion):
    assert found(birth_date=born) == ["error date.birth-date geburtsdatum"]
    assert only(birth_date=born).suggestion == suggestion


def test_birth_is_before_today_and_the_application():
    for born in (APPLIED - DAY, "2024-06-XX", "2024-XX-XX"):
        assert found(birth_date=born, **BABY) == []
    for born in (APPLIED, TODAY - DAY):
        assert found(birth_date=born, **BABY) == ["error date.born-after-application geburtsdatum"]
    for born in (TODAY, "2024-07-XX", "2025-XX-XX"):
        assert found(birth_date=born, **BABY) == ["error date.born-in-future geburtsdatum"]
    for born, applied_on in (("2024-06-XX", date(2024, 6, 2)), ("2024-XX-XX", date(2024, 1, 2))):
        assert found(birth_date=born, applied_on=applied_on, **BABY) == []


@pytest.mark.parametrize(
    ("born", "expected"),
    [
        *[(born, None) for born in ("1918-06-04", "1918-XX-XX", "1970-01-01")],
        *[(born, "question date.unlikely-age") for born in ("1918-06-03", "1901-06-04")],
        *[
            (born, "error date.impossible-age")
            for born in ("1901-06-03", "1900-01-01", "1899-12-30", "1085-04-03", "0001-01-01")
        ],
    ],
)
def test_a_great_age(born, expected):
    assert found(birth_date=born) == ([f"{expected} geburtsdatum"] if expected else [])


def test_the_application_is_not_in_the_future():
    assert found(applied_on=date(2204, 6, 3)) == ["error date.applied-in-future antragsdatum"]
    assert found(applied_on=TODAY) == []
    assert found(applied_on=TODAY + DAY) == ["error date.applied-in-future antragsdatum"]
    assert found(applied_on=date.max, valid_until=date.max)[0].startswith("error")


def test_expiry_is_after_the_application():
    assert found(valid_until=APPLIED) == ["error date.valid-before-application gueltig_bis"]
    for until in (APPLIED + DAY, TODAY - DAY, TODAY, TODAY + 2 * DAY):
        assert found(valid_until=until) == ["error date.expired gueltig_bis"]
    for until in (TODAY + 3 * DAY, TODAY + 20 * DAY):
        assert found(valid_until=until) == ["question date.expires-soon gueltig_bis"]
    assert found(valid_until=TODAY + 21 * DAY) == []


LONG_AGO = "question date.applied-long-ago antragsdatum"


@pytest.mark.parametrize(
    ("holder", "years"),
    [
        ({}, 10),
        ({"birth_date": "2000-01-01"}, 6),
        ({"birth_date": "1990-XX-XX"}, 10),
        (OFFICIAL | {"birth_date": "2000-01-01"}, 10),
        (TRAVEL, 10),
        (REFUGEE, 3),
        (REFUGEE | {"unreadable": ["gueltig_bis"]}, 10),
        (REFUGEE | {"unreadable": ["produktart"]}, 10),
    ],
)
def test_an_application_so_old_that_the_document_has_expired(holder, years):
    def applied(days_left, **more):
        day = TODAY.replace(year=TODAY.year - years) + (days_left + 1) * DAY
        return found(**holder | more, applied_on=day)

    expired = ["error date.applied-too-long-ago antragsdatum"]
    assert applied(-365) == applied(2) == applied(2, **REPLACEMENT) == expired
    assert applied(3, **REPLACEMENT) == ["question date.expires-soon antragsdatum"]
    assert applied(30) == ([LONG_AGO] if years > 5 else [])
    assert applied(30, **REPLACEMENT) == applied(-365, specimen=True) == []


def test_an_application_of_long_ago_is_asked_about():
    def after(days):
        return check_application(application(), Context(today=APPLIED + days * DAY)).findings

    assert after(1826) == ()
    assert summary(after(1827)) == [LONG_AGO]
    assert after(1827)[0].id == after(1900)[0].id
    assert found(applied_on=TODAY - 1827 * DAY, valid_until=TODAY + 400 * DAY) == [LONG_AGO]


@pytest.mark.parametrize(
    ("changes", "last"),
    [
        ({"birth_date": "2000-06-03"}, date(2034, 6, 2)),
        ({"birth_date": "2000-06-04"}, date(2030, 6, 2)),
        ({"birth_date": "2000-05-XX"}, date(2034, 6, 2)),
        ({"birth_date": "2000-07-XX"}, date(2030, 6, 2)),
        ({"birth_date": "2000-06-XX", "applied_on": date(2024, 5, 31)}, date(2030, 5, 30)),
        ({"birth_date": "1999-XX-XX", "applied_on": date(2023, 12, 31)}, date(2033, 12, 30)),
        ({"birth_date": "2000-06-04", **TRAVEL}, date(2030, 6, 2)),
        (TRAVEL, date(2034, 6, 2)),
        ({"applied_on": date(2018, 8, 30), **REPLACEMENT}, date(2028, 8, 29)),
        ({"applied_on": date(2024, 2, 29)}, date(2034, 2, 28)),
    ],
)
def test_validity_by_age(changes, last):
    assert regular_expiry(application(**changes)) == last
    assert found(**changes, valid_until=last) == []
    assert found(**changes, valid_until=last + DAY) == [
        "warning date.valid-to-anniversary gueltig_bis"
    ]
    refusal = only(**changes, valid_until=last + 2 * DAY)
    assert (refusal.severity, refusal.code) == ("error", "date.valid-too-long")
    assert refusal.suggestion == last.isoformat()


def test_the_refusal_names_the_years():
    assert (
        "over the 6 years" in only(birth_date="2004-01-01", valid_until=date(2031, 6, 3)).message()
    )


@pytest.mark.parametrize("product", ["330", "356", "437", "453"])
def test_an_official_passport_follows_the_posting(product):
    young = OFFICIAL | {"product": product, "birth_date": "2004-01-01"}
    assert regular_expiry(application(**young)) is None
    assert found(**young, valid_until=date(2034, 6, 2)) == []
    assert only(**young, valid_until=date(2034, 6, 4)).code == "date.valid-too-long"


@pytest.mark.parametrize("product", ["246", "259", "547", "550"])
def test_refugees_and_stateless_persons(product):
    holder = TRAVEL | {"product": product}
    assert regular_expiry(application(**holder)) == date(2027, 6, 2)
    assert found(**holder, valid_until=date(2027, 6, 2)) == []
    for until in (date(2027, 6, 3), date(2034, 6, 2)):
        assert found(**holder, valid_until=until) == [
            "question date.needs-permanent-residence gueltig_bis"
        ]
    assert only(**holder, valid_until=date(2034, 6, 4)).code == "date.valid-too-long"


@pytest.mark.parametrize(
    "changes",
    [
        {"birth_date": "2000-XX-XX"},
        {"birth_date": "2000-06-XX"},
        {"birth_date": "2000-05-XX", "applied_on": date(2024, 5, 30)},
        {"birth_date": "1999-XX-XX", "applied_on": date(2023, 12, 30)},
    ],
)
def test_an_open_age_is_asked_about(changes):
    assert regular_expiry(application(**changes)) is None
    assert found(**changes, valid_until=date(2029, 12, 1)) == []
    assert found(**changes, valid_until=date(2031, 1, 1)) == [
        "question date.term-depends-on-age gueltig_bis"
    ]


def test_regular_expiry_of_impossible_dates():
    assert regular_expiry(application(birth_date="soon")) is None
    assert regular_expiry(application(applied_on=date(9989, 6, 1))) == date(9999, 5, 31)
    assert regular_expiry(application(applied_on=date(9990, 6, 1))).year == 9999


def test_nothing_depends_on_an_unreadable_date_or_product():
    young = {"birth_date": "2021-01-01", "valid_until": date(2033, 1, 1)}
    assert found(**young, unreadable=["geburtsdatum"]) == []
    assert found(**young, applied_on=date(1, 1, 1), unreadable=["antragsdatum"]) == []
    assert found(**REFUGEE, valid_until=date(2033, 1, 1), unreadable=["produktart"]) == []
    assert found(birth_date=TODAY, unreadable=["antragsdatum"]) == [
        "error date.born-in-future geburtsdatum"
    ]
    assert found(valid_until=date(2040, 1, 1), unreadable=["geburtsdatum"]) == [
        "error date.valid-too-long gueltig_bis"
    ]
