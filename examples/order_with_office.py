"""The main job with an office folder, which counts, remembers and sends each order once."""

from pathlib import Path

import xpass
from xpass.sandbox import Producer

office = xpass.Office.create("example-office", "0729", sandbox=True)  # with test certificates
producer = Producer(office.folder)  # a stand-in for the real one

office.order(Path(__file__).with_name("applications.csv"))
producer.run()
office.receive()
for document in office.status():
    print(document.serial, document.order, document.state)
