"""The authority's rules in force, and the log of who was shown whose data."""

from datetime import datetime

from pydantic import Field

from xpass._models import Model


class ListedSigner(Model):
    """A certificate that an office folder lists."""

    fingerprint: str = Field(description="SHA-256 of the certificate, in hexadecimal.")
    subject: str = Field(description="The certificate's subject.")


class WithdrawnSigner(ListedSigner):
    """A certificate that a folder took off its list. It cannot sign in any folder."""

    folder: str = Field(description="The id of that folder.")
    at: datetime = Field(description="When the ledger learnt of it.")
    clerk: str = Field(description="Who was using the folder then.")


class FolderRules(Model):
    """What one office folder last declared."""

    id: str = Field(description="Names the folder when it is to be forgotten.")
    host: str = Field(description="The computer on which it was opened.")
    path: str = Field(description="Its path there.")
    four_eyes: bool = Field(description="Its setting `four_eyes`.")
    refuse: tuple[str, ...] = Field(description="The codes that it refuses.")
    signers: tuple[str, ...] = Field(description="The fingerprints of the signers that it lists.")
    declared_at: datetime = Field(description="When the ledger last learnt of a change.")
    declared_by: str = Field(description="Who was using the folder then.")
    forgotten_at: datetime | None = Field(description="Since when it no longer counts.")
    forgotten_by: str | None = Field(description="Who decided that.")


class Rules(Model):
    """The rules that hold in every folder of the authority."""

    four_eyes: bool = Field(description="Whether the author of an application may not sign it.")
    refuse: tuple[str, ...] = Field(description="The warnings and questions that are errors.")
    signers: tuple[ListedSigner, ...] = Field(description="Who may sign, beside the office.")
    withdrawn: tuple[WithdrawnSigner, ...] = Field(description="Who may no longer sign.")
    folders: tuple[FolderRules, ...] = Field(description="Each folder that has ever set a rule.")


class Access(Model):
    """A clerk was shown the data of one application."""

    at: datetime = Field(description="When. A repeat within ten minutes makes no further entry.")
    clerk: str = Field(description="Who was shown them.")
    via: str | None = Field(description="The API key or the sign-in that was used.")
    serial: str | None = Field(
        description="The document. For a waiting application, the one that was next ordered for it."
    )
    application: str = Field(description="The application's id.")
