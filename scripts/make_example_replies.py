"""Write examples/replies and the public certificates that verify them. The keys are thrown away."""

import shutil
import tempfile
from pathlib import Path

import xpass
from xpass.records import Reason, Whereabouts, serial_number
from xpass.sandbox import Behaviour, Producer, invent

ROOT = Path(__file__).parents[1]

with tempfile.TemporaryDirectory() as folder, xpass.Office.create(folder, "0729") as office:
    producer = Producer.create(folder)
    first, rejected, late = people = list(invent(3, products=[xpass.Product.PASSPORT_EXPRESS]))
    (order,) = office.order(people).orders
    replies = producer.answer(order.file.read_bytes(), Behaviour(reject=[rejected.serial]))
    replies += producer.deliver(Behaviour(defer=[late.serial])) + producer.deliver()
    office.receive(*replies)
    fault = {"reason": Reason.CHIP, "whereabouts": Whereabouts.SENT_BACK, "contact": "Passstelle"}
    new = first.model_copy(
        update={"serial": serial_number("0729", 4), "replaces": first.serial} | fault
    )
    sent = office.complain([new])
    producer.answer(sent.orders[0].file.read_bytes())
    replies += producer.answer(sent.complaints[0].file.read_bytes())

    (ROOT / "examples/replies").mkdir(exist_ok=True)
    names = ("confirmation", "delivery", "late-delivery", "credit")
    for name, signed in zip(names, replies, strict=True):
        (ROOT / f"examples/replies/{name}.xml").write_bytes(signed)
    for name in ("ca", "producer"):
        shutil.copyfile(Path(folder, f"certs/{name}.pem"), ROOT / f"certs/example-{name}.pem")
