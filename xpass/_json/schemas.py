"""Finding each command's result model, and generating its JSON Schema."""

from pkgutil import resolve_name
from typing import Any

from xpass._json.applications import applications_schema
from xpass._json.base import Result

_DIALECT = "https://json-schema.org/draft/2020-12/schema"
_NOT_PUBLISHED = ("$defs", "$ref", "title", "default")
_NOT_PROMISED = (("additionalProperties", False), ("format", "path"))


_COMMANDS = {
    "base:Result": (
        "api-key-revoke",
        "case-close",
        "case-decide",
        "hand-over",
        "void",
        "keep",
        "lose",
        "cancel",
        "dismiss",
        "undo",
        "resend",
        "reply-assign",
        "reply-dismiss",
        "reply-reopen",
        "tray-reset",
        "draft-discard",
        "doctor",
        "resume",
        "storage-key-rotate",
    ),
    "exports:AuditCheckResult": ("audit-check",),
    "exports:AuditExportResult": ("audit-export",),
    "exports:StatisticsCheckResult": ("statistics-check",),
    "exports:StatisticsReceiptResult": ("statistics-receipt",),
    "exports:StatisticsWriteResult": ("statistics-write",),
    "following:ApplicationEventsResult": ("events",),
    "following:ApplicationResult": ("application",),
    "following:AttentionResult": ("attention",),
    "following:ClosedCasesResult": ("case-closed",),
    "following:GoodsInResult": ("goods-in",),
    "following:InspectResult": ("inspect",),
    "following:OrdersResult": ("orders",),
    "following:ReceiveResult": ("receive",),
    "following:ReportResult": ("report",),
    "following:SigningResult": ("signing",),
    "following:StatusResult": ("status",),
    "keys:KeysResult": ("keys",),
    "ordering:CheckResult": ("check",),
    "ordering:OrderResult": ("order", "complain", "send"),
    "ordering:PrepareResult": ("prepare", "draft-list"),
    "ordering:TrayAdditionResult": ("tray-add", "tray-put", "tray-reorder", "tray-complain"),
    "ordering:TrayResult": (
        "tray-list",
        "tray-get",
        "tray-edit",
        "tray-hold",
        "tray-release",
        "tray-remove",
    ),
    "upkeep:AccessLogResult": ("access-log",),
    "upkeep:AdoptResult": ("adopt",),
    "upkeep:ApiKeysResult": ("api-key-list",),
    "upkeep:BackupResult": ("backup",),
    "upkeep:EndedSessionsResult": ("session-end",),
    "upkeep:ErasureResult": ("person-erase",),
    "upkeep:FileResult": ("template", "reply-save", "storage-key-export"),
    "upkeep:NewApiKeyResult": ("api-key-add",),
    "upkeep:OfficeResult": ("init", "restore", "migrate", "move"),
    "upkeep:OfficesResult": ("offices",),  # any command that is given --offices
    "upkeep:PersonResult": ("person-show",),
    "upkeep:PurgeResult": ("purge",),
    "upkeep:RulesResult": ("rules",),
    "upkeep:SandboxResult": ("sandbox",),
    "upkeep:SerialsResult": ("serials",),
    "upkeep:SessionsResult": ("session-list",),
}
_ANSWERS = {command: model for model, commands in _COMMANDS.items() for command in commands}


def result_model(command: str) -> type[Result]:
    """Load the model that a command answers with. ``xpass reply save`` is ``reply-save``."""
    model: type[Result] = resolve_name(f"xpass._json.{_ANSWERS[command]}")
    return model


def schema_names() -> list[str]:
    """Return the names that :func:`published_schema` takes."""
    return ["applications", *sorted(_ANSWERS)]


def published_schema(name: str) -> dict[str, Any]:
    """Return the schema of the application file, or of a command's output."""
    body = applications_schema() if name == "applications" else result_schema(result_model(name))
    return {"$schema": _DIALECT, "title": f"xpass {name}"} | body


def result_schema(model: type[Result]) -> dict[str, Any]:
    """Return a result's schema, without references.

    A refusal may lack all keys but two, and a later release may add keys to any object.
    """
    schema = model.model_json_schema(mode="serialization")
    whole: dict[str, Any] = _inlined(schema, schema.get("$defs", {}))
    return whole | {"required": ["ok", "findings"]}


def _inlined(schema: Any, definitions: dict[str, Any]) -> Any:
    if isinstance(schema, list):
        return [_inlined(each, definitions) for each in schema]
    if not isinstance(schema, dict):
        return schema
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]] | schema
    result = {}
    for keyword, value in schema.items():
        if keyword == "properties":
            result[keyword] = {name: _inlined(each, definitions) for name, each in value.items()}
        elif keyword not in _NOT_PUBLISHED and (keyword, value) not in _NOT_PROMISED:
            result[keyword] = _inlined(value, definitions)
    return result
