"""GDPdU/GoBD data carriers (Beschreibungsstandard 1.1 to 1.6), for any tables.

``write_carrier`` writes one, ``check_carrier`` checks one strictly, and ``Carrier`` reads one
leniently. All three stream their rows.
"""

from xpass.audit._checking import CarrierCheck, TableCount, check_carrier
from xpass.audit._model import Column, ForeignKey, Limits, Supplier, Table
from xpass.audit._reading import Carrier, StoredTable
from xpass.audit._writing.carrier import write_carrier

__all__ = [
    "Carrier",
    "CarrierCheck",
    "Column",
    "ForeignKey",
    "Limits",
    "StoredTable",
    "Supplier",
    "Table",
    "TableCount",
    "check_carrier",
    "write_carrier",
]
