"""Our schemas of the three formats, and their verdicts as findings."""

import re
import threading

from lxml import etree

from xpass._parser import Element, schema_folder
from xpass._report import Finding, finding

RAW = "http://www.destatis.de/schema/datml-raw/2.0/de"
SDF = "http://www.destatis.de/schema/datml-sdf/1.0"
SSP = "http://www.destatis.de/schema/datml-ssp/1.0"
DELIVERY = "DatML-RAW-D"
RECEIPT = "DatML-RES-D"

_OUR_NAMESPACE = re.compile("|".join(re.escape(f"{{{name}}}") for name in (RAW, SDF, SSP)))
_MAX_FAULTS = 100
# A compiled schema keeps the faults of its last run, so threads cannot share one.
_compiled = threading.local()


def schema_faults(name: str, element: Element, file: str | None) -> list[Finding]:
    """Validate an element against the schema ``raw``, ``res`` or ``sdf``."""
    schema: etree.XMLSchema | None = getattr(_compiled, name, None)
    if schema is None:
        schema = etree.XMLSchema(file=str(schema_folder() / "statistics" / f"{name}.xsd"))
        setattr(_compiled, name, schema)
    if schema(element):
        return []
    return [
        finding(
            "statistics.schema",
            file=file,
            row=fault.line or None,
            reason=_OUR_NAMESPACE.sub("", fault.message)[:500].rstrip("."),
        )
        for fault in list(schema.error_log)[:_MAX_FAULTS]
    ]
