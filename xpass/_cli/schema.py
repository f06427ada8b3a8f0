"""JSON Schemas of the application file and of each ``--json`` output, for other languages."""

import json
from collections.abc import Iterable

import click

from xpass._cli.output import words
from xpass._report import Severity
from xpass.records import Product, Reason, Remark, Sex, Whereabouts
from xpass.records._columns import COLUMNS
from xpass.records._outcomes import State

Schema = dict[str, object]

TEXT: Schema = {"type": "string"}
COUNT: Schema = {"type": "integer"}
FLAG: Schema = {"type": "boolean"}
DAY: Schema = {"type": "string", "format": "date"}
TIME: Schema = {"type": "string", "format": "date-time"}


def _one_of(values: Iterable[str]) -> Schema:
    return {"type": "string", "enum": list(values)}


def _maybe(schema: Schema) -> Schema:
    return {"anyOf": [schema, {"type": "null"}]}


def _list(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def _map(value: Schema) -> Schema:
    return {"type": "object", "additionalProperties": value}


def _object(optional_texts: str = "", /, **keys: Schema) -> Schema:
    """Describe an object that always has these keys; the first names may be text or null."""
    keys |= dict.fromkeys(optional_texts.split(), _maybe(TEXT))
    return {"type": "object", "properties": keys, "required": list(keys)}


def _output(**keys: Schema) -> Schema:
    """Describe an output. A refusal may lack all keys but two, and releases may add some."""
    always = {"ok": FLAG, "findings": _list(_FINDING)}
    properties = always | {"sandbox": FLAG} | keys
    return {"type": "object", "properties": properties, "required": list(always)}


_PRODUCT, _STATE, _TEXTS = _one_of(Product), _one_of(State), _list(TEXT)
_FINDING = _object(
    "file field suggestion", severity=_one_of(Severity), code=TEXT, row=_maybe(COUNT), message=TEXT
)
_DOCUMENTS = _list(
    _object(
        "order order_key name reference reason successor",
        serial=TEXT,
        state=_STATE,
        product=_PRODUCT,
        ordered_at=_maybe(TIME),
        changed_at=TIME,
        overdue=_maybe(_one_of(("not_picked_up", "no_confirmation", "express_late"))),
    )
)
_MESSAGES = _list(
    _object(
        "file", id=TEXT, number=TEXT, product=_PRODUCT, count=COUNT, serials=_TEXTS, queued=FLAG
    )
)
_DELIVERY = {"level": COUNT, "reports": COUNT, "records": COUNT, "report_ids": _TEXTS}
_NO_MORE_KEYS = (
    *("hand-over", "cancel", "dismiss", "undo", "resend", "doctor"),
    *("reply-assign", "reply-dismiss", "reply-reopen"),
)


def _applications() -> Schema:
    lines: Schema = {"anyOf": [TEXT, _TEXTS], "description": "A list is your own line split."}
    path = TEXT | {"description": "A path, absolute or relative to this file."}
    kinds: dict[str, Schema] = {
        "produktart": _PRODUCT,
        "antragsdatum gueltig_bis": DAY,
        "geburtsdatum": TEXT | {"pattern": r"^\d{4}-(\d\d-(\d\d|XX)|XX-XX)$"},
        "familienname geburtsname vorname geburtsort wohnort dienstinfo unterlagen": lines,
        "geschlecht": _one_of(Sex),
        "groesse": {"anyOf": [COUNT, TEXT | {"pattern": r"^(\d{2,3}|---)$"}]},
        "testantrag gueltigfueralle": FLAG,
        "lichtbild unterschrift fingerabdruck_links fingerabdruck_rechts xinfos": path,
        "land land_ausnahme": {"anyOf": [TEXT, _TEXTS]},
        "optionaltext": {"anyOf": [TEXT, _list(_one_of(Remark))]},
        "grund": _one_of(Reason),
        "verbleib": _one_of(Whereabouts),
    }
    columns = dict.fromkeys(COLUMNS, TEXT)
    columns |= {name: kind for names, kind in kinds.items() for name in names.split()}
    required = [
        *("produktart", "antragsdatum", "familienname", "vorname", "geburtsdatum", "geburtsort"),
        *("geschlecht", "groesse", "augenfarbe", "lichtbild", "unterschrift"),
    ]
    application: Schema = {
        "type": "object",
        "description": "The plainest spelling of each value. xpass reads others too.",
        "properties": {n: kind if n in required else _maybe(kind) for n, kind in columns.items()},
        "required": required,
        "anyOf": [{"required": ["seriennummer"]}, {"required": ["referenz"]}],
        "additionalProperties": False,
    }
    return _list(application)


def _outputs() -> dict[str, Schema]:
    checked = _object(
        "serial reference",
        row=COUNT,
        product=_maybe(_PRODUCT),
        ok=FLAG,
        print=_map(_TEXTS),
        font_size=_map(_maybe(COUNT)),
    )
    receipt = _object(
        "file order",
        result=_one_of(("booked", "repeat", "unmatched", "refused")),
        id=_maybe(COUNT),
        documents=_list(_object("reason", serial=TEXT, state=_STATE)),
    )
    event = _object(
        "message reason", at=TIME, clerk=TEXT, event=TEXT, reply=_maybe(COUNT), undone=FLAG
    )
    held = _object(id=COUNT, received_at=TIME, order=TEXT, findings=_list(_FINDING))
    answer = _object(file=TEXT, kind=TEXT, order=TEXT, done=COUNT, not_done=COUNT)
    key = _object("subject expires", token=TEXT, label=TEXT, id=TEXT, type=TEXT, exportable=FLAG)
    fault = _object(
        "message report variable key weight text position", record=_maybe(COUNT), line=_maybe(COUNT)
    )
    parcel = ("received", "unannounced", "missing", "repeated", "unknown")
    return {
        "check": _output(applications=_list(checked)),
        **dict.fromkeys(("order", "complain"), _output(orders=_MESSAGES, complaints=_MESSAGES)),
        "receive": _output(replies=_list(receipt)),
        "status": _output(documents=_DOCUMENTS, history=_list(event)),
        "attention": _output(rejected=_DOCUMENTS, overdue=_DOCUMENTS, replies=_list(held)),
        "goods-in": _output(**dict.fromkeys(parcel, _TEXTS)),
        "inspect": _output(
            form=_maybe(_one_of(("plain", "signed", "encrypted"))),
            verified=FLAG,
            signer=_maybe(TEXT),
            type=_maybe(TEXT),
            message=_maybe({"type": "object"}),
        ),
        "sandbox": _output(taken=_TEXTS, replies=_list(answer)),
        "keys": _output(keys=_list(key)),
        **dict.fromkeys(("init", "restore"), _output(office=TEXT)),
        **dict.fromkeys(("template", "reply-save"), _output(file=TEXT)),
        "backup": _output(backup=TEXT),
        "serials": _output(left=COUNT),
        "purge": _output(purged=COUNT),
        **dict.fromkeys(_NO_MORE_KEYS, _output()),
        "audit-export": _output(folder=_maybe(TEXT)),
        "audit-check": _output(tables=_list(_object(name=TEXT, file=TEXT, rows=_maybe(COUNT)))),
        "statistics-write": _output(file=_maybe(TEXT), **_DELIVERY),
        "statistics-check": _output(**_DELIVERY),
        "statistics-receipt": _output(
            accepted=_maybe(FLAG),
            status=_maybe(TEXT),
            level=_maybe(TEXT),
            reports=_list(_object("message report survey period", status=TEXT)),
            errors=_list(fault),
        ),
    }


_SCHEMAS = {
    name: {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": f"xpass {name}"}
    | body
    for name, body in ({"applications": _applications()} | _outputs()).items()
}


@click.command(help=words("help.schema"))
@click.argument("name", metavar="[NAME]", required=False, type=click.Choice(list(_SCHEMAS)))
def schema(name: str | None) -> None:
    """Print one schema, or all by name."""
    click.echo(json.dumps(_SCHEMAS[name] if name else _SCHEMAS, indent=2))
