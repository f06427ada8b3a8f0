"""The rejection of an order's second copy is told by its fault number, never by a text."""

import pytest

from tests.rules.helpers import NOW, header
from xpass.records import Fault, OrderReply, RejectedDocument
from xpass.records._outcomes import outcomes

SERIAL = "0729073831"


def rejection(name, *numbers, **fields):
    faults = [Fault(number=number, text="Fehler") for number in numbers]
    return OrderReply(
        header=header(),
        type="Auftragsbestaetigung",
        dated=NOW,
        order_number="07291023",
        processing_number="2",
        product="314",
        status_text="abgelehnt",
        document_count=1,
        rejected_count=1,
        rejected=[RejectedDocument(serial=name, faults=faults)],
        **fields,
    )


@pytest.mark.parametrize("name", [SERIAL, "1"])
@pytest.mark.parametrize("numbers", [(45,), (6, 45)])
def test_the_number_counts_wherever_it_stands(name, numbers):
    assert outcomes(rejection(name, *numbers), [SERIAL], resent=True) == {}


def test_a_text_that_starts_like_the_number_does_not_count():
    reply = rejection(SERIAL, error_text="45: Zeilen zu viel")
    assert outcomes(reply, [SERIAL], resent=True)[SERIAL].state == "rejected"
