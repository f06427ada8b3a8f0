from dataclasses import replace

import pytest

from tests.statistics.helpers import SURVEY, checked, codes, message, raw, refusal
from xpass.statistics import Period, read_delivery, write_delivery


def days(period):
    return " ".join(day.isoformat() for day in period.days())


@pytest.mark.parametrize(
    ("typed", "text", "span"),
    [
        ("2024", "2024", "2024-01-01 2024-12-31"),
        ("2024h2", "2024-H2", "2024-07-01 2024-12-31"),
        ("2024-S1", "2024-S1", "2024-04-01 2024-09-30"),
        ("2024-S2", "2024-S2", "2024-10-01 2025-03-31"),
        (" Q4/2024 ", "2024-Q4", "2024-10-01 2024-12-31"),
        ("2026-W1", "2026-W01", "2025-12-29 2026-01-04"),
        ("2/2024", "2024-02", "2024-02-01 2024-02-29"),
        ("9.2.2024", "2024-02-09", "2024-02-09 2024-02-09"),
        ("2023-H2 .. 2024-Q1", "2023-H2..2024-Q1", "2023-07-01 2024-03-31"),
    ],
)
def test_each_form_is_parsed_written_and_read(tmp_path, typed, text, span):
    period = Period.parse(typed)
    assert (str(period), days(period)) == (text, span)
    delivery = read_delivery(raw(tmp_path))
    (old,) = delivery.messages
    new = replace(old, context=replace(old.context, period=period))
    write_delivery(tmp_path / "out.xml", replace(delivery, messages=(new,)))
    assert read_delivery(tmp_path / "out.xml").messages[0].context.period == period


@pytest.mark.parametrize(
    "typed",
    [
        *("", "26", "0000", "2026-Q5", "2026-Q0", "2026-H3", "2026-S3", "2026-13", "2025-W53"),
        *("2026-02-29", "2026..2025", "2024..2025..2026", "2025-2026", "٢٠٢٦", "9999-S2"),
    ],
)
def test_what_is_no_period_is_refused(typed):
    assert codes(refusal(Period.parse, typed)) == ["period-unreadable"]


@pytest.mark.parametrize(
    ("text", "form", "span"),
    [
        ("2024Q2", "jjjjq", "2024-04-01 2024-06-30"),
        ("20242", "jjjjq", "2024-04-01 2024-06-30"),
        ("202402", "jjjjqq", "2024-04-01 2024-06-30"),
        ("202402", "jjjjhh", "2024-07-01 2024-12-31"),
        ("202402", "jjjjss", "2024-10-01 2025-03-31"),
        ("202402", "jjjjmm", "2024-02-01 2024-02-29"),
        ("2024w02", "jjjjw", "2024-01-08 2024-01-14"),
        ("20240229235959", "jjjjmmtthhmmss", "2024-02-29 2024-02-29"),
        ("2023h2-2024", "jjjjh-jjjj", "2023-07-01 2024-12-31"),
    ],
)
def test_formatted_strings(text, form, span):
    assert days(Period(text, form)) == span


@pytest.mark.parametrize(
    ("text", "form"),
    [("2024Q02", "jjjjqq"), ("2024", "jjjj-jjjj"), ("24", "jj"), ("2024010124", "jjjjmmtthh")],
)
def test_a_string_must_fit_its_format(tmp_path, text, form):
    period = f'<berichtszeitraum><string klasse="datum" format="{form}">{text}</string>'
    found = checked(tmp_path, message(context=f"{SURVEY}{period}</berichtszeitraum>"))
    assert found == [("period-format", None)]


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("<jahr>2026</jahr><monat>2</monat><tag>30</tag>", "period-unreadable"),
        ("<beginn><jahr>2026</jahr></beginn><ende><jahr>2025</jahr></ende>", "period-inverted"),
        ("<jahr>MMXXVI</jahr>", "schema"),
    ],
)
def test_a_delivered_period_must_be_in_the_calendar(tmp_path, content, code):
    context = f"{SURVEY}<berichtszeitraum>{content}</berichtszeitraum>"
    assert checked(tmp_path, message(context=context)) == [(code, None)]
