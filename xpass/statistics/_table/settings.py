"""Who delivers to whom: the ``[statistics]`` table of a TOML file."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

from xpass._report import Finding, InputError, Phrase, finding
from xpass._tables import decode, excerpt, invisible_in_toml
from xpass.statistics._delivery.header import Code, Contact, Party
from xpass.statistics._documents import nearest, open_input

_MAX_BYTES = 2**20
_PARTIES = {
    "sender": "MELDID",
    "recipient": "STAID",
    "respondent": "MELDID",
    "report_recipient": "STAID",
}
_CONTACT = ("salutation", "title", "first_name", "last_name", "phone", "email", "fax", "url")
_ADDRESS = (
    *("organisation", "branch", "street", "house_number", "po_box", "po_box_postcode"),
    *("po_box_city", "postcode", "city", "district", "state", "country"),
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    """What a delivery needs besides its table.

    ``respondent`` and ``report_recipient`` are for reporting on another's behalf, or through a
    central office. ``values`` fill variables that the table leaves empty. ``decimal_mark`` is
    the table's own, and is needed only for numbers such as ``1.234``. ``adapters`` apply to a
    survey that is given as a path.
    """

    sender: Party | None = None
    recipient: Party | None = None
    respondent: Party | None = None
    report_recipient: Party | None = None
    test: bool = False
    decimal_mark: str | None = None
    values: Mapping[str, str] = field(default_factory=dict, hash=False)
    adapters: Mapping[str, str] = field(default_factory=dict, hash=False)

    @classmethod
    def read(cls, path: str | PathLike[str]) -> "Settings":
        """Read the ``[statistics]`` table of a TOML file, or the whole file if it has none."""
        with open_input(Path(path)) as stream:
            data = stream.read(_MAX_BYTES + 1)
        text = ""
        try:
            if len(data) > _MAX_BYTES:
                raise ValueError(f"> {_MAX_BYTES} bytes")
            document = tomllib.loads(text := decode(data, str(path)).text)
        except (ValueError, RecursionError) as error:
            fault = finding("statistics_settings.unreadable", file=str(path), reason=str(error))
            raise InputError(invisible_in_toml(text, error, str(path)) or fault) from None
        return cls.from_mapping(document.get("statistics", document), file=str(path))

    @classmethod
    def from_mapping(cls, table: Mapping[str, object], *, file: str | None = None) -> "Settings":
        """Take the settings from a table as TOML gives it, or raise ``InputError``."""
        reader = _SettingsReader(file)
        known = reader.table(table, "", [entry.name for entry in fields(cls)])
        values = {key: reader.setting(key, value) for key, value in known.items()}
        if reader.faults:
            raise InputError(*reader.faults)
        return cls(**values)

    def override(
        self,
        *,
        sender: str | None = None,
        recipient: str | None = None,
        test: bool = False,
        decimal_mark: str | None = None,
        values: Mapping[str, str] | None = None,
        adapters: Mapping[str, str] | None = None,
    ) -> "Settings":
        """Return the settings for one delivery, as the command line's flags change them.

        ``sender`` and ``recipient`` are ids. Another id is another party, so it gets neither the
        usual address nor the usual authorisation. A test stays a test.
        """
        return replace(
            self,
            sender=_with_id(self.sender, sender, _PARTIES["sender"]),
            recipient=_with_id(self.recipient, recipient, _PARTIES["recipient"]),
            test=self.test or test,
            decimal_mark=decimal_mark or self.decimal_mark,
            values={**self.values, **(values or {})},
            adapters={**self.adapters, **(adapters or {})},
        )


def _with_id(usual: Party | None, given: str | None, scheme: str) -> Party | None:
    wanted = (given or "").strip()
    if not wanted or (usual and usual.id and usual.id.value == wanted):
        return usual
    return Party(Code(wanted, scheme))


class _SettingsReader:
    def __init__(self, file: str | None) -> None:
        self.faults: list[Finding] = []
        self._file = file

    def setting(self, key: str, value: object) -> Any:
        if key in _PARTIES:
            return self._party(key, value if isinstance(value, Mapping) else {"id": value})
        if key in ("values", "adapters"):
            return self._texts(value, key, None)
        if key == "test" and not isinstance(value, bool):
            self._wrong(key, "statistics_words.setting-switch")
        if key == "decimal_mark" and value not in (",", "."):
            self._wrong(key, "statistics_words.setting-mark")
        return value

    def table(self, table: object, name: str, keys: list[str] | None) -> dict[str, object]:
        if not isinstance(table, Mapping):
            self._wrong(name, "statistics_words.setting-table")
            return {}
        for key in table:
            if keys is not None and key not in keys:
                path = excerpt(f"{name}.{key}".lstrip("."))
                self._fault("statistics_settings.unknown", path, suggestion=nearest(key, keys))
        return {key: value for key, value in table.items() if keys is None or key in keys}

    def _texts(self, table: object, name: str, keys: list[str] | None) -> dict[str, str]:
        texts = {}
        for key, value in self.table(table, name, keys).items():
            if isinstance(value, str | int) and not isinstance(value, bool):
                texts[key] = str(value)
            else:
                self._wrong(f"{name}.{key}", "statistics_words.setting-text")
        return texts

    def _party(self, name: str, table: object) -> Party:
        secret = ["authorisation"] if _PARTIES[name] == "MELDID" else []
        given = self._texts(
            table, name, ["id", "scheme", "external_id", *secret, *_ADDRESS, *_CONTACT]
        )
        if not given.get("id", "").strip():
            self._wrong(f"{name}.id", "statistics_words.setting-text")
        codes = {k: Code(given[k]) for k in ("authorisation", "external_id") if k in given}
        return Party(
            Code(given.get("id", "").strip(), given.get("scheme", _PARTIES[name])),
            authorisation=codes.get("authorisation"),
            identification=_contact(given, _ADDRESS),
            external_id=codes.get("external_id"),
            contact=_contact(given, _CONTACT),
        )

    def _wrong(self, key: str, expected: str) -> None:
        self._fault("statistics_settings.wrong", key, expected=Phrase(expected))

    def _fault(self, code: str, key: str, **values: Any) -> None:
        name = f"statistics.{key}".rstrip(".")
        if (fault := finding(code, file=self._file, field=name, **values)) not in self.faults:
            self.faults.append(fault)


def _contact(given: Mapping[str, str], keys: tuple[str, ...]) -> Contact | None:
    parts: dict[str, Any] = {key: given[key] for key in keys if key in given}
    return Contact(**parts) if parts else None
