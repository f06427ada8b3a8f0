import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.office.helpers import Mailbag, people

CLERK = """
import json, sys, xpass
from xpass.sandbox import invent

office, clerk = xpass.Office(sys.argv[1]), int(sys.argv[2])
def unnumbered(running):
    (person,) = invent(1, first_serial=running)
    return [person.model_copy(update={"serial": None, "reference": f"case {running}"})]

office.check(unnumbered(1))
print("ready", flush=True)
sys.stdin.readline()
sent = []
for turn in range(1, 5):
    for running in (turn, 100 * clerk + turn):  # one that all want, and one of its own
        try:
            sent += office.order(unnumbered(running)).orders
        except xpass.LedgerError as error:
            assert [found.code for found in error.report] == ["ledger.ordered-meanwhile"], error
print(json.dumps([[order.number, order.serials[0], order.queued] for order in sent]))
"""


@pytest.mark.slow
def test_eight_processes_order_at_once_without_a_duplicate_or_a_lock_error(bench):
    bench.office.add_serials("1000", "1999")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    clerks = [
        subprocess.Popen([sys.executable, "-c", CLERK, bench.folder, str(number)], **pipes)
        for number in range(1, 9)
    ]
    assert [clerk.stdout.readline() for clerk in clerks] == ["ready\n"] * 8
    for clerk in clerks:
        print(file=clerk.stdin, flush=True)
    outputs = [clerk.communicate()[0] for clerk in clerks]
    assert [clerk.returncode for clerk in clerks] == [0] * 8
    numbers, serials, queued = zip(*(o for text in outputs for o in json.loads(text)), strict=True)
    assert len(numbers) == len(set(numbers)) == len(set(serials)) == len(bench.outbox()) == 36
    assert not any(queued)
    assert len({document.reference for document in bench.office.status()}) == 36
    assert bench.office.serials_left() == 1000 - 36


@pytest.mark.sql
def test_threads_share_an_office_and_its_transport_gets_each_message_once(bench):
    bag = Mailbag()
    office = bench.open(transport=bag)
    with ThreadPoolExecutor(6) as pool:
        sent = list(pool.map(lambda n: office.order(people(2, first=2 * n)), range(1, 19)))
    assert sorted(m.id for m in bag.offered) == sorted(each.orders[0].id for each in sent)
    assert bench.states() == ["sent"] * 36


@pytest.mark.slow
def test_a_few_kills_lose_nothing_and_double_nothing():
    script = Path(__file__).parents[2] / "scripts/kill_test.py"
    done = subprocess.run(
        [sys.executable, script, "6"], capture_output=True, text=True, check=False
    )
    assert done.stdout.endswith("nothing lost, nothing doubled\n"), done.stderr
