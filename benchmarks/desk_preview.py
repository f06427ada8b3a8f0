"""Time the desk's live preview with 1 and with 1,000 applications in the tray.

Run it as ``python benchmarks/desk_preview.py``. Each request is what the form sends after a
keystroke, answered in process. The two desks take turns, so that they meet the same load.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import lxml.html

from xpass import Office
from xpass._desk import Server
from xpass.sandbox import invent

SIZES = (1, 1000)
ROUNDS = 100
ALLOWED = 1.5


def typist(office: Office, size: int) -> Callable[[int], tuple[float, float]]:
    """Fill the tray, open its last form, and return what types into it and gives the seconds."""
    last = office.tray.add(invent(size)).applications[-1]
    server = Server(office)
    client, home = server.app.test_client(), server.guard.origin + server.guard.path
    client.get(server.guard.address)
    page = lxml.html.fromstring(client.get(f"{home}/tray/application/{last.id}").text)
    (form,) = (form for form in page.forms if form.get("id") == "application")
    fields = {name: value.removeprefix("\n") for name, value in form.form_values()}

    def type_in(turn: int) -> tuple[float, float]:
        name = "Probe" + "n" * (turn % 20)
        wall, cpu = time.perf_counter(), time.process_time()
        answer = client.post(f"{home}/tray/try", data=fields | {"familienname": name})
        took = time.perf_counter() - wall, time.process_time() - cpu
        assert f"{name}</text>" in answer.text
        return took

    return type_in


def main() -> int:
    """Print the medians, and fail if the full tray is too much slower."""
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        desks = [
            typist(
                stack.enter_context(Office.create(Path(scratch, str(n)), "0729", sandbox=True)), n
            )
            for n in SIZES
        ]
        rounds = [[desk(turn) for desk in desks] for turn in range(ROUNDS)]
    ratios = []
    for kind, name in enumerate(("wall", "CPU")):
        few, many = (statistics.median(one[n][kind] for one in rounds) * 1000 for n in (0, 1))
        ratios.append(many / few)
        print(f"{name}: {few:.1f} ms with 1, {many:.1f} ms with 1,000; ratio {ratios[-1]:.2f}")
    return int(max(ratios) > ALLOWED)


if __name__ == "__main__":
    sys.exit(main())
