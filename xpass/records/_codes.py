"""The standard's code lists. Values keep the standard's spelling."""

from enum import StrEnum


class Product(StrEnum):
    """``produktart`` (table 4)."""

    EUROPEAN_PASSPORT = "Europapass"
    PASSPORT = "314"
    PASSPORT_48_PAGES = "327"
    DIPLOMATIC_PASSPORT = "330"
    SERVICE_PASSPORT = "356"
    PASSPORT_EXPRESS = "408"
    PASSPORT_48_PAGES_EXPRESS = "424"
    DIPLOMATIC_PASSPORT_EXPRESS = "437"
    SERVICE_PASSPORT_EXPRESS = "453"
    REFUGEE_DOCUMENT = "246"
    STATELESS_DOCUMENT = "259"
    FOREIGNER_DOCUMENT = "262"
    REFUGEE_DOCUMENT_EXPRESS = "547"
    STATELESS_DOCUMENT_EXPRESS = "550"
    FOREIGNER_DOCUMENT_EXPRESS = "563"

    @property
    def express(self) -> bool:
        """True if it is made and delivered within 72 hours."""
        return self.name.endswith("_EXPRESS")

    @property
    def travel_document(self) -> bool:
        """True for a Reiseausweis, false for a Reisepass."""
        return "_DOCUMENT" in self.name

    @property
    def regular(self) -> "Product":
        """The same document without express delivery."""
        return Product[self.name.removesuffix("_EXPRESS")]


class Sex(StrEnum):
    """``geschlecht``. XPass has no third value."""

    FEMALE = "F"
    MALE = "M"


class Packaging(StrEnum):
    """``ausgangsverpackung`` (table 5)."""

    DISPOSABLE = "0"
    PADDED_BAG = "10"
    CARTON = "11"
    BULK_CARTON = "14"


class ImageFormat(StrEnum):
    """``bild/format``."""

    JPEG = "JPG"
    JPEG_2000 = "JPG2000"
    XML = "XML"
    CBEFF_WSQ = "CBEFF/WSQ"
    CBEFF_JPEG = "CBEFF/JPG"
    CBEFF_JPEG_2000 = "CBEFF/JPG2000"
    MD5_CBEFF_WSQ = "MD5/CBEFF/WSQ"
    MD5_CBEFF_JPEG_2000 = "MD5/CBEFF/JPG2000"


class Remark(StrEnum):
    """``optionaltext``: a standard sentence on page 3 of a Reiseausweis (table 9)."""

    ENTITLED_TO_ASYLUM = "ASYLBERECHTIGT"
    REFUGEE = "FLUECHTLING"
    DISPLACED = "HEIMATLOS"
    HUMANITARIAN = "HUMANITAER"
    RECOGNISED_ABROAD = "AUSSERHALB"
    HOLDS_NATIONAL_PASSPORT = "NATIONALPASS"
    OWN_DECLARATION = "ERKLAERUNG"


class Reason(StrEnum):
    """``grund`` and ``klasse``: what is wrong with a document."""

    CHIP = "Chip"
    DATA = "Daten"
    MATERIAL = "Material"
    PHOTO = "Bild"
    SIGNATURE = "Unterschrift"
    OTHER = "Sonstiges"


class Whereabouts(StrEnum):
    """``verbleib``: where the faulty document is."""

    MISSING = "Dokument fehlt"
    SENT_BACK = "Dokument mitgeschickt"
    DESTROYED = "von Behoerde vernichtet"


class ReplyType(StrEnum):
    """``infoblock/@typ``."""

    CONFIRMATION = "Auftragsbestaetigung"
    DELIVERY = "Lieferinformation"
    LATE_DELIVERY = "LieferinformationNachlieferung"
    PART_DELIVERY = "Teillieferung"
