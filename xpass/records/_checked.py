"""An application that has passed the check, as plain data with its images named by digest."""

import hashlib
import json
import zlib
from base64 import b64decode, b64encode
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Self, cast

from pydantic import TypeAdapter

from xpass.records._application import Application, Image, lines_of, rejoin
from xpass.records._codes import ImageFormat, Product
from xpass.records._columns import COLUMNS, IMAGE_COLUMNS
from xpass.records._quality import QualityInfo

_RECIPE = "2:"
_SIGNS_FROM_AGE = 10
_EMPTY_IMAGES = {kind: Image(data=b"", format=kind) for kind in ImageFormat}
_NOT_DIGESTED = {"serial", "branch", "system", "quality", *(COLUMNS[c] for c in IMAGE_COLUMNS)}


def file_digest(data: bytes) -> str:
    """Return the SHA-256 digest, in hexadecimal, by which an image or a file is named."""
    return hashlib.sha256(data).hexdigest()


def image_digest(digest: str) -> str:
    """Return what the ledger keeps of a file's digest, to know the image again."""
    return file_digest(f"photo {digest}".encode())[:20]


def subject_of(application: Application) -> str:
    """Return a digest of what tells this application from others, to which a yes is bound."""
    names = [rejoin(lines_of(name)) for name in (application.family_name, application.given_names)]
    keys = (application.serial, application.reference, application.replaces, application.product)
    facts = [keys, names, application.birth_date, application.applied_on]
    return file_digest(json.dumps(facts, default=str).encode())


@dataclass(frozen=True, slots=True)
class CheckedApplication:
    """An application exactly as it is sent, except for the bytes of its images."""

    without_images: Application
    """Each image is there with its format and description, but with empty ``data``. That is all
    that the Bestellschein and the ledger need."""
    image_digests: Mapping[str, str] = field(repr=False, hash=False)
    """The digest of each image, by column."""
    packed_quality: bytes = field(default=b"", repr=False)
    """After :meth:`packed`, the quality data, which ``without_images`` then lacks."""
    memo: dict[str, object] = field(default_factory=dict, init=False, repr=False, compare=False)
    """What has been worked out about it, so that this need not be done again."""

    @classmethod
    def of(cls, application: Application, image_digests: Mapping[str, str]) -> Self:
        """Take the bytes out of an application that the rules have prepared."""
        names = (COLUMNS[column] for column in image_digests)
        emptied: dict[str, object] = {name: _emptied(getattr(application, name)) for name in names}
        return cls(application.model_copy(update=emptied), image_digests)

    @property
    def serial(self) -> str | None:
        """The serial, unless it is still to be drawn."""
        return self.without_images.serial

    @property
    def reference(self) -> str | None:
        """The key of the application in the office's own register."""
        return self.without_images.reference

    @property
    def branch(self) -> str | None:
        """The Außenstelle that its document goes to."""
        return self.without_images.branch

    @property
    def product(self) -> Product:
        """The product that is applied for."""
        return self.without_images.product

    @property
    def replaces(self) -> str | None:
        """The serial of the faulty document, if this is a replacement."""
        return self.without_images.replaces

    @property
    def own_images(self) -> Mapping[str, str]:
        """By column, the :func:`image_digest` of each image that nobody else can have.

        Capture software gives one and the same signature for all children who need not sign.
        """
        if "own images" not in self.memo:
            application, day = self.without_images, self.without_images.applied_on
            child = str(application.birth_date) > f"{day.year - _SIGNS_FROM_AGE:04}-{day:%m-%d}"
            self.memo["own images"] = {
                column: image_digest(digest)
                for column, digest in self.image_digests.items()
                if not (application.specimen or (child and column == "unterschrift"))
            }
        return cast("Mapping[str, str]", self.memo["own images"])

    @property
    def subject(self) -> str:
        """A digest that tells this application from the same person's others.

        Take it before a serial is drawn. Ledgers store it, so that a question about two
        applications keeps its id when one of them is ordered.
        """
        if (known := f"subject {self.serial}") not in self.memo:
            self.memo[known] = self._subject()
        return str(self.memo[known])

    def _subject(self) -> str:
        application = self.without_images
        facts: list[object] = [subject_of(application), self.image_digests.get("lichtbild")]
        if not (application.serial or application.reference):  # only its text tells it apart
            facts.append(application.model_dump(exclude=_NOT_DIGESTED, exclude_defaults=True))
        return file_digest(json.dumps(facts, default=str).encode())[:32]

    @property
    def digest(self) -> str:
        """A digest that tells a repeated application from a changed one.

        It covers every field and image, except the serial and the branch, which the office may
        fill in, and what only the producer's statistics use: the system and the quality data.
        The images make it useless for guessing the rest. Ledgers store it, so its recipe is
        fixed; a field added later changes nothing while it has its default.
        """
        if "digest" not in self.memo:
            self.memo["digest"] = self._digest()
        return str(self.memo["digest"])

    def _digest(self) -> str:
        application = self.without_images
        fields = application.model_dump(mode="json", exclude=_NOT_DIGESTED, exclude_defaults=True)
        images = {  # of a faulty row, only the digests are kept
            column: (digest, getattr(getattr(application, COLUMNS[column]), "description", None))
            for column, digest in self.image_digests.items()
        }
        return _RECIPE + file_digest(json.dumps([fields, images], sort_keys=True).encode())[:30]

    def with_numbers(self, **numbers: str | None) -> Self:
        """Return the same application under another ``serial`` or at another ``branch``."""
        numbered = replace(self, without_images=self.without_images.model_copy(update=numbers))
        numbered.memo.update(self.memo)
        return numbered

    def packed(self) -> Self:
        """Return the same application in less memory. Quality data can be nine tenths of it."""
        if not (quality := self.without_images.quality):
            return self
        text = _quality().dump_json(quality, exclude_defaults=True)
        lean = self.without_images.model_copy(update={"quality": ()})
        packed = replace(self, without_images=lean, packed_quality=zlib.compress(text, 1))
        packed.memo.update(self.memo)
        return packed

    def _unpacked(self) -> Application:
        if not self.packed_quality:
            return self.without_images
        quality = _quality().validate_json(zlib.decompress(self.packed_quality))
        return self.without_images.model_copy(update={"quality": quality})

    def application(self, read_image: Callable[[str], bytes]) -> Application:
        """Return the whole application. ``read_image`` answers for the bytes of each digest."""
        application = self._unpacked()
        images: dict[str, object] = {}
        for column, digest in self.image_digests.items():
            name = COLUMNS[column]
            images[name] = getattr(application, name).model_copy(
                update={"data": read_image(digest)}
            )
        return application.model_copy(update=images)

    def to_json(self) -> str:
        """Return the text that :meth:`from_json` reads. It holds personal data."""
        fields = self.without_images.model_dump_json(exclude_defaults=True)
        images = json.dumps(dict(self.image_digests), sort_keys=True)
        packed = f',"packed":"{b64encode(self.packed_quality).decode()}"' * bool(
            self.packed_quality
        )
        return f'{{"application":{fields},"images":{images}{packed}}}'

    @classmethod
    def from_json(cls, text: str | bytes) -> Self:
        """Read what :meth:`to_json` wrote."""
        stored = json.loads(text)
        application = Application.model_validate(stored["application"])
        return cls(application, stored["images"], b64decode(stored.get("packed", "")))


@cache
def _quality() -> TypeAdapter[tuple[QualityInfo, ...]]:
    return TypeAdapter(tuple[QualityInfo, ...])


def _emptied(image: Image) -> Image:
    """Return an image without its bytes. Nearly all are then alike, and can be one object."""
    if image.format and image.description is None and image.location is None:
        return _EMPTY_IMAGES[image.format]
    return image.model_copy(update={"data": b""})
