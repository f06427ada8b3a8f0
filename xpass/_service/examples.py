"""The examples in the OpenAPI document. The person is invented, and the images are cut short."""

from typing import Any

from xpass._report import Phrase, finding
from xpass._service import limits

KEY = "07290001-0a1b2c3d4e5f"

_SERIAL, _REFERENCE = "0729000013", "V-2026-0417"
_AT = "2026-03-02T09:30:00+00:00"
_DONE: dict[str, Any] = {"ok": True, "sandbox": True, "findings": []}
_DOCUMENT = {"serial": _SERIAL, "reference": _REFERENCE}
_APPLICATION = {
    "produktart": "314",
    "referenz": _REFERENCE,
    "antragsdatum": "2026-03-02",
    "familienname": "Mustermann",
    "vorname": "Erika",
    "geburtsdatum": "1964-08-12",
    "geburtsort": "Berlin",
    "geschlecht": "F",
    "groesse": "160",
    "augenfarbe": "grün",
    "wohnort": "Köln",
    "lichtbild": {"base64": "AAAADGpQICANCocK"},
    "unterschrift": {"base64": "/9j/4AAQSkZJRgAB"},
    "fingerabdruck_links": {"base64": "Y4IyDX9hgjIIAgEB"},
    "fingerabdruck_rechts": {"base64": "Y4IyEX9hgjIMAgEB"},
}


def of_schemas() -> dict[str, dict[str, Any]]:
    """Return one order's way through the service, by the name of each step's schema."""
    order = {"number": "07290001", "product": "314", "serials": [_SERIAL]}
    printed = {"familienname": ["MUSTERMANN"], "vorname": ["ERIKA"]}
    checked: dict[str, Any] = _DOCUMENT | {"row": 1, "serial": None, "product": "314", "ok": True}
    checked |= {"print": printed, "font_size": dict.fromkeys(printed, 1)}
    draft: dict[str, Any] = order | {
        "key": KEY,
        "documents": [_DOCUMENT | {"doubles": [], "findings": []}],
    }
    draft |= {"branch": None, "replaces": []}
    draft |= {"prepared_at": _AT, "prepared_by": "Beispiel", "slip": "Bestell..."}
    sent = order | {"id": KEY, "count": 1, "documents": [_DOCUMENT], "queued": False}
    sent |= {"file": f"/srv/xpass/0729/outbox/{KEY}.xml"}
    event = _DOCUMENT | {"id": 3, "event": "confirmed", "state": "confirmed", "at": _AT}
    event |= {"application": "5d41402abc4b", "clerk": "xpass serve", "reply": 1}
    event |= dict.fromkeys(("via", "message", "reason", "undoes", "collected_by", "question"))
    event["undone"] = False
    none_left_out: dict[str, Any] = _DONE | {"already_ordered": []}
    return {
        "Application": _APPLICATION,
        "CheckRequest": {"applications": [_APPLICATION]},
        "CheckResult": none_left_out | {"applications": [checked]},
        "PrepareRequest": {"applications": [_APPLICATION]},
        "TrayPutRequest": {"application": _APPLICATION},
        "PrepareResult": none_left_out | {"drafts": [draft]},
        "ToSignResult": _DONE
        | {"algorithm": "rsa-sha256", "data": "PGRzOlNpZ25lZEluZm8+", "complaint_data": None},
        "SendRequest": {"signature": "kq3vR0c8Zm1w"},
        "OrderResult": none_left_out | {"orders": [sent], "complaints": []},
        "EventsResult": _DONE
        | {"events": [event], "cursor": "3-9c56cc51b374c3ba1892", "more": False},
        "PlainResult": _DONE,
    }


def refusal(status: int) -> dict[str, Any]:
    """Return a typical answer with this status."""
    see = Phrase("service.see-document")
    found = {
        401: finding("service.no-key"),
        403: finding("service.no-right", right="sign"),
        404: finding("draft.unknown", key=KEY),
        408: finding("service.too-slow", seconds=limits.BODY_SECONDS),
        409: finding("draft.discarded", key=KEY),
        413: finding("service.too-large", limit=limits.BODY_MIB),
        415: finding("service.compressed", coding="gzip"),
        422: finding("service.missing", field="applications", expected=see),
        429: finding("service.too-many-requests"),
        500: finding("service.failed"),
        503: finding("upkeep.busy", holder=Phrase("upkeep.another-program")),
    }[status]
    return {"ok": False, "findings": [found.model_dump()]}
