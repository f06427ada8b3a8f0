"""The main job with no office or database: counting and keeping the books are then yours."""

from itertools import count
from pathlib import Path

import xpass
from xpass.sandbox import Producer
from xpass.security import FileSigner, Trust

producer = Producer.create("example-keys")  # test certificates, and a stand-in for the producer
certs = Path("example-keys/certs")
client = xpass.Client(
    "0729",
    signer=FileSigner(certs / "authority.key", certs / "authority.pem"),
    trust=Trust(anchors=[certs / "ca.pem"], producer=[certs / "producer.pem"]),
)

plan = client.prepare(Path(__file__).with_name("applications.csv"), next_number=count(1).__next__)
for draft in plan.drafts:
    (message,) = client.seal(draft)
    reply, _ = client.open(producer.answer(message.xml)[0])
    for serial, outcome in xpass.outcomes(reply, draft.serials).items():
        print(serial, draft.number, outcome.state)
