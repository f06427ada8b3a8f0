"""A stand-in for the passport producer, and invented people to order for: for demos and tests.

It shares no cryptographic code with the client, so each round trip also tests interoperability.
"""

from xpass.sandbox._application_file import write_applications
from xpass.sandbox._people import invent
from xpass.sandbox._producer import Producer, Round
from xpass.sandbox._replies import Behaviour

__all__ = ["Behaviour", "Producer", "Round", "invent", "write_applications"]
