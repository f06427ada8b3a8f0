"""The ledger's tables. A change here needs a migration; a test compares the two."""

import re
from datetime import UTC, datetime

from sqlalchemy import (
    TEXT,
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Dialect,
    ForeignKeyConstraint,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    TextClause,
    TypeDecorator,
    UnicodeText,
    UniqueConstraint,
    false,
    text,
    true,
)

VERSION = "3"
"""The newest migration."""


class Moment(TypeDecorator[datetime]):
    """A time with a zone, stored as UTC. SQLite would drop the zone."""

    impl = DateTime
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC).replace(tzinfo=None)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.replace(tzinfo=UTC)


class Text(TypeDecorator[str]):
    """Text as both databases take it: without NUL, or bytes that a shell left undecoded."""

    impl = UnicodeText
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> str | None:
        return value if not value or value.isprintable() else _UNSTORABLE.sub("\ufffd", value)


_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
# An id is unique only within one authority, so a join on an id also compares the authority.
# On PostgreSQL the migration makes the two together the primary key.
_ID = BigInteger().with_variant(Integer, "sqlite")

metadata = MetaData()


def _index_of_few(name: str, condition: str, *columns: str | TextClause) -> Index:
    """Index only the rows that meet a condition, which a query must then state too."""
    only = text(condition)
    return Index(name, "authority", *columns, sqlite_where=only, postgresql_where=only)


# Writers lock their authority's row, so one authority's bookings happen one after another.
authorities = Table(
    "authorities",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("last_order", Integer, nullable=False),  # counts on past 999
    Column("backup_of", Moment),  # set in a backup, which takes no booking until it is restored
    # The identity is random, and stays the same through a backup, a restore and a move.
    Column("identity", Text, nullable=False, server_default=""),
    # Each restore sets the generation to its time in milliseconds, or else to a higher number.
    Column("generation", BigInteger, nullable=False, server_default="0"),
    # A workstation has seen bookings that this ledger lacks. It takes none until it is restored.
    Column("went_back", Boolean, nullable=False, server_default=false()),
    Column("moved_to", Text),  # set in the file that a move leaves behind, which takes no booking
    # It takes bookings only in the file or database that has this stamp. See homes.py.
    Column("stamp", Text, nullable=False, server_default=""),
    Column("home", Text),  # the folder of a SQLite ledger
    Column("replaced_by", Text),  # the office folder that has stopped it to go on in its place
    Column("purged_at", Moment),  # or when it was made; none if it has not been since an upgrade
)

# One row for each of the latest transactions that changed something. See bookmarks.py.
commits = Table(
    "commits",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("number", BigInteger, primary_key=True, autoincrement=False),
    Column("token", Text, nullable=False),
    Column("at", Moment, nullable=False),
)

orders = Table(
    "orders",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("key", Text, primary_key=True),  # externerschluessel
    Column("number", Text, nullable=False),
    Column("running", Integer, nullable=False),
    Column("product", Text, nullable=False),
    Column("size", Integer, nullable=False),
    Column("replacement", Boolean, nullable=False),
    Column("branch", Text),
    Column("ordered_at", Moment, nullable=False),
    Column("clerk", Text, nullable=False),
    Column("adopted", Boolean, nullable=False, server_default=false()),  # sent by another program
    # Of its row in ``signings``. It is empty if that is of ledger format 2, and none without one.
    Column("signing_digest", Text),
    Index("orders_by_number", "authority", "number"),
)

# The columns from ``state`` on follow from the history, and are kept here for look-up.
documents = Table(
    "documents",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("serial", Text, primary_key=True),
    Column("application", Text),  # its id, which every document has
    Column("branch", Text),
    Column("order_key", Text),  # none for a complaint about a document older than the ledger
    Column("position", Integer),
    Column("product", Text, nullable=False),
    Column("specimen", Boolean, nullable=False),
    Column("reference", Text),
    Column("name", Text),
    Column("search_name", Text),  # the name and the birth name, as a search spells them
    Column("birth_name", Text),  # empty if ledger format 2 has kept only a digest of it
    Column("birthplace", Text),
    Column("birth_date", Text),  # as YYYY-MM-DD, with XX for an unknown part
    Column("digest", Text),  # tells the same application from another under the same serial
    Column("subject", Text),  # keeps a question about two applications the same once one is ordered
    Column("successor", Text),  # the serial ordered in its place
    Column("predecessor", Text),  # the serial in whose place it was ordered
    Column("entered_at", Moment, nullable=False),
    Column("state", Text, nullable=False),
    Column("reason", Text),
    Column("changed_at", Moment, nullable=False),
    Column("shipment", _ID),  # the first reply that reports it shipped
    Column("dismissed", Boolean, nullable=False),  # a rejection that needs no more attention
    Column("booklet", Text),
    Column("surplus", Boolean, nullable=False, server_default=false()),
    ForeignKeyConstraint(["authority", "order_key"], ["orders.authority", "orders.key"]),
    Index("documents_by_order", "authority", "order_key"),
    Index("documents_by_reference", "authority", "reference"),
    # As indexes of all rows, SQLite would walk through these two in place of a better one.
    _index_of_few(
        "documents_by_lower_reference", "reference IS NOT NULL", text("lower(reference)")
    ),
    _index_of_few("documents_by_birth_date", "birth_date IS NOT NULL", "birth_date"),
    Index("documents_by_application", "authority", "application"),
    _index_of_few("documents_in_surplus", "surplus", "serial"),
    # This also serves look-ups by state alone. With a second index for those, PostgreSQL would
    # choose that one, and read every settled rejection to find the unsettled ones.
    Index("documents_unsettled", "authority", "state", "dismissed", "successor"),
)

# Each document's text as it was ordered. A row goes with the name.
printed_texts = Table(
    "printed_texts",
    metadata,
    Column("authority", UnicodeText, primary_key=True),
    Column("serial", UnicodeText, primary_key=True),
    Column("text", UnicodeText, nullable=False),  # as JSON
)

complaints = Table(
    "complaints",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("replacement", Text, primary_key=True),
    Column("serial", Text, nullable=False),
    Column("order_key", Text, nullable=False),  # the replacement order
    Column("reason", Text, nullable=False),
    Column("whereabouts", Text, nullable=False),
    ForeignKeyConstraint(["authority", "order_key"], ["orders.authority", "orders.key"]),
    Index("complaints_by_order", "authority", "order_key"),
    Index("complaints_by_serial", "authority", "serial"),
)

messages = Table(
    "messages",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("order_key", Text, primary_key=True),
    Column("complaint", Boolean, primary_key=True),
    Column("id", Text, nullable=False),  # what the transport knows it by
    Column("copies", Integer, nullable=False),
    Column("queue", Text, nullable=False),  # the transport that is to take it
    Column("queued", Boolean, nullable=False),
    Column("queued_at", Moment, nullable=False),
    Column("label", LargeBinary, nullable=False),
    ForeignKeyConstraint(["authority", "order_key"], ["orders.authority", "orders.key"]),
    Index("messages_queued", "authority", "queued"),
)

# In parts, since a database copies each value several times on its way to the disk.
sealed_messages = Table(
    "sealed_messages",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("order_key", Text, primary_key=True),
    Column("complaint", Boolean, primary_key=True),
    Column("part", Integer, primary_key=True, autoincrement=False),
    Column("xml", LargeBinary, nullable=False),
)

replies = Table(
    "replies",
    metadata,
    Column("id", _ID, primary_key=True),
    Column("authority", Text, nullable=False),
    Column("digest", Text, nullable=False),
    Column("handling", Text, nullable=False),  # booked, held, assigned or dismissed
    Column("order_key", Text),
    Column("received_at", Moment, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("type", Text),  # infoblock/@typ; none for a complaint reply
    Column("processing_number", Text),
    Column("delivery_note", Text),
    Column("record", Text, nullable=False),  # as JSON
    Column("signed", LargeBinary, nullable=False),  # as received
    UniqueConstraint("authority", "digest", name="replies_once"),
    Index("replies_by_handling", "authority", "handling"),
    Index("replies_by_parcel", "authority", "delivery_note"),
)

# Triggers keep it append-only, except that a reason or a question can be erased. A line is taken
# back by a later one that names it.
history = Table(
    "history",
    metadata,
    Column("id", _ID, primary_key=True),
    Column("authority", Text, nullable=False),
    Column("serial", Text, nullable=False),  # empty in a line about an application
    Column("at", Moment, nullable=False),
    Column("clerk", Text, nullable=False),
    Column("event", Text, nullable=False),  # a state, or one of the words in history.py
    Column("message", Text),
    Column("reply", _ID),
    Column("reason", Text),
    Column("undoes", _ID),
    Column("via", Text),  # the name of the API key that was used
    Column("question", Text),  # as JSON, what the clerk said yes to; it goes with the names in it
    Column("application", Text),  # only in a line about an application
    Column("cause", _ID),  # the line whose booking brought this one, and whose undo takes it back
    Column("collected_by", Text),
    _index_of_few("history_by_application", "application IS NOT NULL", "application"),
    Index("history_by_serial", "authority", "serial"),
    Index("history_in_turn", "authority", "id"),
)

# Triggers keep every row as it is.
signings = Table(
    "signings",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("order_key", Text, primary_key=True),
    Column("prepared_by", Text, nullable=False),
    Column("prepared_at", Moment, nullable=False),
    Column("signed_by", Text, nullable=False),
    Column("signed_at", Moment, nullable=False),
    Column("via", Text),
    Column("certificate_subject", Text, nullable=False),
    Column("certificate_issuer", Text, nullable=False),
    Column("certificate_serial", Text, nullable=False),
    Column("slip_digest", Text, nullable=False),
    Column("message_digest", Text, nullable=False),
    Column("complaint_digest", Text),
    Column("sent_by", Text),  # only if ``signed_by`` is the holder of a personal certificate
    Column("certificates", Text),  # as PEM; none in a record of ledger format 2
    Column("signatures", Text),  # as JSON, the order's and then any complaint's
    ForeignKeyConstraint(["authority", "order_key"], ["orders.authority", "orders.key"]),
)

# Each signed Bestellschein, until one of the names on it is purged or erased.
slips = Table(
    "slips",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("order_key", Text, primary_key=True),
    Column("content", LargeBinary, nullable=False),
    ForeignKeyConstraint(["authority", "order_key"], ["orders.authority", "orders.key"]),
)

serial_blocks = Table(
    "serial_blocks",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("first", Integer, primary_key=True, autoincrement=False),
    Column("last", Integer, nullable=False),
    Column("next", Integer, nullable=False),
    # A restore could not tell whether these were used, so none is drawn until it is entered again.
    Column("held_back", Boolean, nullable=False, server_default=false()),
)

# Kept for good, so that the same application draws the same serial, whoever asks and whenever.
drawn_serials = Table(
    "drawn_serials",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("claim", Text, primary_key=True),
    Column("serial", Text, nullable=False),
    UniqueConstraint("authority", "serial", name="serials_drawn_once"),
)

# Tells the office's storage key from any other. The key itself is never in the ledger.
storage_keys = Table(
    "storage_keys",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("key_id", Text, nullable=False),
    # What is encrypted under it is in this ledger format. A migration has no key to see to that.
    Column("converted", Boolean, nullable=False, server_default=true()),
    Column("saved_as", Text),  # the file outside the office from which it was read back
)

# One row for each application, for good. Those with a position are the tray.
_WAITS = '"position" IS NOT NULL'
applications = Table(
    "applications",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("reference", Text),
    Column("branch", Text),
    Column("product", Text),
    Column("revision", Integer, nullable=False),
    Column("added_at", Moment, nullable=False),  # when it was made, or last came into the tray
    Column("added_by", Text, nullable=False),
    Column("changed_at", Moment, nullable=False),
    Column("changed_by", Text, nullable=False),
    Column("ended_at", Moment),
    Column("data", LargeBinary),  # encrypted; none unless the tray has it, or has kept it
    Column("files_erased", Boolean),  # its data name files that a hand-over has erased
    Column("kept_since", Moment),  # when it left the tray, for as long as it has data
    Column("position", Integer),
    Column("standing", Text),  # at the last check
    Column("checked_on", Text),  # an ISO date
    Column("serial", Text),  # the one that it names itself
    Column("replaces", Text),  # the faulty document that it names
    Column("digest", Text),  # of what ``data`` holds, as a document has it of what was ordered
    Column("file_draft", Text),  # the key of the draft that it came for, until a clerk takes it up
    _index_of_few("applications_in_turn", _WAITS, "position"),
    _index_of_few("applications_by_reference", _WAITS, "reference"),
    _index_of_few("applications_by_serial", _WAITS, "serial"),
    _index_of_few("applications_by_faulty", _WAITS, "replaces"),
    _index_of_few("applications_by_check", _WAITS, "checked_on"),
    _index_of_few("applications_by_standing", "standing IS NOT NULL", "standing", "product"),
    _index_of_few("applications_kept", "kept_since IS NOT NULL", "kept_since", "ended_at"),
)
ALSO_WAITING = applications.c.position != -1
"""Narrows a look-up by id or number. For ``IS NOT NULL``, SQLite would walk through the tray."""

application_tags = Table(
    "application_tags",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("tag", Text, primary_key=True),  # a digest under the storage key
    Column("application", Text, primary_key=True),
    Column("lasting", Boolean, nullable=False),
    Index("tags_by_application", "authority", "application"),
)

stored_files = Table(
    "stored_files",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("owner", Text, primary_key=True),  # an application's id
    Column("name", Text, primary_key=True),  # a digest under the storage key
    Column("data", LargeBinary, nullable=False),  # encrypted
)

drafts = Table(
    "drafts",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("prepared_at", Moment, nullable=False),
    Column("prepared_by", Text, nullable=False),
    Column("void", Text),  # why it can no longer be signed
    Column("certificates", Text),  # as JSON, those that have asked for the bytes to sign
    Column("data", LargeBinary),  # encrypted; none once it is void
)

draft_items = Table(
    "draft_items",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("serial", Text, primary_key=True),
    Column("draft_key", Text, nullable=False),
    Column("application", Text),  # its id; none only until a draft of format 2 is converted
    Index("draft_items_by_draft", "authority", "draft_key"),
    Index("draft_items_by_application", "authority", "application"),
)

# The certificates of a key that shows them only when it is opened.
key_certificates = Table(
    "key_certificates",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("key", Text, primary_key=True),  # a digest of its file, or its place on a token
    Column("certificates", Text, nullable=False),  # as PEM
)

# The two indexes of people. Their rows go with the name, and none has text that needs cleaning.
person_keys = Table(
    "person_keys",
    metadata,
    Column("authority", UnicodeText, primary_key=True),
    Column("key", UnicodeText, primary_key=True),  # a person's key, or the digest of an image
    Column("serial", UnicodeText, primary_key=True),
    Index("person_keys_by_serial", "authority", "serial"),
    sqlite_with_rowid=False,
)

name_parts = Table(
    "name_parts",
    metadata,
    Column("authority", UnicodeText, primary_key=True),
    # It is read in ranges, which need the order of the bytes and not that of a language.
    Column("part", UnicodeText().with_variant(TEXT(collation="C"), "postgresql"), primary_key=True),
    Column("serial", UnicodeText, primary_key=True),
    sqlite_with_rowid=False,
)

# Pairs of one person's documents that a clerk has accepted. Each is stored both ways.
accepted_doubles = Table(
    "accepted_doubles",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("serial", Text, primary_key=True),
    Column("other", Text, primary_key=True),
)

# The open concerns that follow from the history. A row goes when it is settled or closed.
stored_concerns = Table(
    "stored_concerns",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("serial", Text, primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("other", Text, primary_key=True),  # the second document of a possible double, or empty
    Column("subject", Text, nullable=False),
    Column("fact", Text, nullable=False),
    Column("since", Moment, nullable=False),
    Column("reply", _ID),
    Index("concerns_by_other", "authority", "other"),
)

# The open cases that nothing else in the ledger gives, with their message in both languages.
stored_cases = Table(
    "stored_cases",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("case_id", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("subject", Text, nullable=False),
    Column("since", Moment, nullable=False),
    Column("serials", Text, nullable=False),  # separated by blanks
    Column("de", Text, nullable=False),
    Column("en", Text, nullable=False),
    Column("de_remedy", Text),
    Column("en_remedy", Text),
    Column("digest", Text),  # of a refused reply
    Column("kept", LargeBinary),  # a refused reply that is to be verified again
    Index("stored_cases_by_digest", "authority", "digest"),
)

# One row for each concern of a case that a clerk has closed.
closed_cases = Table(
    "closed_cases",
    metadata,
    Column("id", _ID, primary_key=True),
    Column("authority", Text, nullable=False),
    Column("case_id", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("serial", Text, nullable=False),  # empty if the case has no document
    Column("fact", Text, nullable=False),
    Column("at", Moment, nullable=False),
    Column("clerk", Text, nullable=False),
    Column("note", Text, nullable=False),
    Column("until", Moment),  # when the case returns
    Column("lapses_at", Moment),  # ends a closing of ledger format 2 that a note could not make now
    Index("closed_cases_by_case", "authority", "case_id"),
    Index("closed_cases_by_time", "authority", "at"),
)

# What each office folder last said of the authority's rules. See declarations.py.
declarations = Table(
    "declarations",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("id", Text, primary_key=True),
    Column("host", Text, nullable=False),
    Column("path", Text, nullable=False),
    Column("stamp", Text, nullable=False),
    Column("digest", Text, nullable=False),  # of its rules and its signers' files
    Column("four_eyes", Boolean, nullable=False),
    Column("refuse", Text, nullable=False),  # separated by blanks
    Column("at", Moment, nullable=False),
    Column("clerk", Text, nullable=False),
    Column("forgotten_at", Moment),
    Column("forgotten_by", Text),
)

listed_signers = Table(
    "listed_signers",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("declaration", Text, primary_key=True),
    Column("file", Text, primary_key=True),  # as that folder's settings spell it
    Column("fingerprint", Text, primary_key=True),
    Column("subject", Text, nullable=False),
    Column("certificates", Text, nullable=False),  # as PEM, with its intermediates
)

withdrawn_signers = Table(
    "withdrawn_signers",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("fingerprint", Text, primary_key=True),
    Column("subject", Text, nullable=False),
    Column("declaration", Text, nullable=False),  # of the one folder that can list it again
    Column("at", Moment, nullable=False),
    Column("clerk", Text, nullable=False),
)

# Who was shown whose data. A row is no booking, and a trigger keeps it as it is until the purge.
accesses = Table(
    "accesses",
    metadata,
    Column("id", _ID, primary_key=True),
    Column("authority", Text, nullable=False),
    Column("at", Moment, nullable=False),
    Column("clerk", Text, nullable=False),
    Column("via", Text),
    Column("application", Text, nullable=False),
    Column("serial", Text),  # none if the application was shown as it waited
    Index("accesses_by_time", "authority", "at"),
    Index("accesses_by_application", "authority", "application", "at"),
)

# The keys to the service. Only one valid key has a name, but revoked ones may have had it.
api_keys = Table(
    "api_keys",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("digest", Text, primary_key=True),  # of its secret
    Column("name", Text, nullable=False),
    Column("rights", Text, nullable=False),  # separated by blanks
    Column("added_by", Text, nullable=False),
    Column("added_at", Moment, nullable=False),
    Column("generation", BigInteger, nullable=False),  # the ledger's, when the key was added
    Column("revoked_at", Moment),
    Column("expires_at", Moment),
)

# Who is signed in to the served desk. A row is no booking, and goes when its session ends.
desk_sessions = Table(
    "desk_sessions",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("digest", Text, primary_key=True),  # of the secret in the browser's cookie
    Column("clerk", Text, nullable=False),
    Column("subject", Text, nullable=False),  # what the provider knows the clerk by
    Column("rights", Text, nullable=False),  # separated by blanks
    Column("branch", Text),
    Column("generation", BigInteger, nullable=False),  # the ledger's, at the sign-in
    Column("started_at", Moment, nullable=False),
    Column("ends_at", Moment, nullable=False),  # unless it is used before
    Column("data", LargeBinary),  # what the desk remembers, encrypted under the cookie's secret
)

# The service's answers to requests that may come again, each encrypted under its caller's secret.
answers = Table(
    "answers",
    metadata,
    Column("authority", Text, primary_key=True),
    Column("request", Text, primary_key=True),
    Column("content", Text, nullable=False),  # a keyed digest of what was asked
    Column("at", Moment, nullable=False),
    Column("data", LargeBinary, nullable=False),
    Index("answers_by_time", "authority", "at"),
)
