"""Whether an application, order or complaint may be sent, and how it will be printed.

The rules touch no file and read no clock: what they need to know comes in as an argument.
"""

from xpass._rules.application import (
    Prepared,
    Repeats,
    check_application,
    check_applications,
    plain_values,
)
from xpass._rules.dates import regular_expiry
from xpass._rules.messages import check_complaint, check_order
from xpass._rules.numbers import check_serial
from xpass._rules.review import Context
from xpass._rules.text import LA8PASSPORT

__all__ = [
    "LA8PASSPORT",
    "Context",
    "Prepared",
    "Repeats",
    "check_application",
    "check_applications",
    "check_complaint",
    "check_order",
    "check_serial",
    "plain_values",
    "regular_expiry",
]
