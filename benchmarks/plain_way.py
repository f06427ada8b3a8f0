"""An order as a vendor would write it without this library, as the yardstick of order_speed.py.

It reads the table with ``csv``, builds an lxml tree, validates it by the schema, signs it with
signxml and encrypts it with xmlsec. It checks nothing else, keeps no ledger and does not wait for
the disk. It knows only the columns of an ordinary passport, and loads its keys and schema once.
"""

import base64
import csv
import textwrap
from datetime import datetime
from pathlib import Path

import signxml
import xmlsec
from lxml import etree

XPASS = "http://xpass.bsi.bund.de/2006/03/xpass"
WRAPPER = "http://xpass.bsi.bund.de/schema/xpassTSSub.xsd"
IMAGES = {
    "lichtbild": "PH-FF",
    "unterschrift": "SIG",
    "fingerabdruck_links": "FP-1",
    "fingerabdruck_rechts": "FP-2",
}
FORMATS = {".jpg": "JPG", ".jp2": "JPG2000", ".dg3": "CBEFF/WSQ"}


def add(parent, tag, text=None, **attributes):
    child = etree.SubElement(parent, f"{{{XPASS}}}{tag}", attributes)
    child.text = text
    return child


def add_lines(parent, tag, text, width):
    for number, line in enumerate(textwrap.wrap(text, width), 1):
        add(parent, tag, line, zeile=str(number))


def add_application(parent, number, row, folder):
    element = add(parent, "antragsdaten", nr=str(number))
    document = add(element, "persodokument")
    add(document, "antragsdatum", row["antragsdatum"])
    add(document, "seriennummer", row["seriennummer"])
    person = add(element, "natuerlicheperson")
    names = add(person, "namen")
    if row["titel"]:
        add(names, "titel", row["titel"])
    for column in ("familienname", "geburtsname", "vorname"):
        add_lines(names, column, row[column], 45)
    birth = add(person, "geburt")
    add_lines(birth, "geburtsort", row["geburtsort"], 33)
    add(birth, "geburtsdatum", row["geburtsdatum"])
    features = add(person, "merkmale")
    for column in ("groesse", "augenfarbe", "geschlecht"):
        add(features, column, row[column])
    add_lines(person, "wohnort", row["wohnort"], 35)
    for column, kind in IMAGES.items():
        path = folder / row[column]
        picture = add(element, "bild")
        add(picture, "typkennzeichen", kind)
        add(picture, "format", FORMATS[path.suffix])
        add(add(picture, "inhalt"), "inline", base64.b64encode(path.read_bytes()).decode())
    quality = etree.fromstring((folder / row["xinfos"]).read_bytes())
    element.append(quality)
    for part in quality.iter():  # capture software writes the file without a namespace
        part.tag = f"{{{XPASS}}}{part.tag}"


def order_tree(rows, folder):
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    root = etree.Element(f"{{{XPASS}}}bestellung.auftrag", nsmap={None: XPASS})
    header = add(root, "nachrichtenkopf")
    for tag, text in (("erstellungszeitpunkt", now), ("absender", "0729"), ("empfaenger", "BDR")):
        add(header, tag, text)
    data = add(add(root, "bestelldaten"), "bestelldaten.reisepass")
    block = add(data, "bestellblock")
    add(block, "behoerdenkennung", "0729")
    add(block, "produktart", rows[0]["produktart"])
    add(block, "bestellnummer", "07290013")
    add(block, "bestellzeitpunkt", now)
    slip = "\n".join(f"{row['seriennummer']} {row['familienname']}" for row in rows)
    add(add(block, "bestellschein"), "inline", base64.b64encode(slip.encode()).decode())
    add(block, "anzahl", str(len(rows)))
    for number, row in enumerate(rows, 1):
        add_application(data, number, row, folder)
    return root


class PlainWay:
    def __init__(self, certs, key):
        self.key, self.certificate = key, (certs / "authority.pem").read_text()
        self.schema = etree.XMLSchema(file=Path(__file__).parents[1] / "schemas/xpass.xsd")
        self.manager = xmlsec.KeysManager()
        producer = xmlsec.Key.from_file(str(certs / "producer.pem"), xmlsec.KeyFormat.CERT_PEM)
        self.manager.add_key(producer)

    def order(self, file, target):
        with file.open(encoding="utf-8-sig", newline="") as table:
            root = order_tree(list(csv.DictReader(table)), file.parent)
        self.schema.assertValid(root)
        signer = signxml.XMLSigner(
            method=signxml.methods.enveloping,
            c14n_algorithm="http://www.w3.org/2001/10/xml-exc-c14n#",
        )
        sealed = etree.Element(f"{{{WRAPPER}}}dataSigEnc", nsmap={None: WRAPPER})
        signed = etree.Element(f"{{{WRAPPER}}}dataSig", nsmap={None: WRAPPER})
        signed.append(signer.sign(root, key=self.key, cert=self.certificate))
        template = xmlsec.template.encrypted_data_create(
            sealed,
            xmlsec.constants.TransformAes256Gcm,
            type=xmlsec.EncryptionType.ELEMENT,
            ns="xenc",
        )
        xmlsec.template.encrypted_data_ensure_cipher_value(template)
        key_info = xmlsec.template.encrypted_data_ensure_key_info(template, ns="ds")
        wrapped = xmlsec.template.add_encrypted_key(key_info, xmlsec.Transform.RSA_OAEP)
        xmlsec.template.encrypted_data_ensure_cipher_value(wrapped)
        context = xmlsec.EncryptionContext(self.manager)
        context.key = xmlsec.Key.generate(xmlsec.KeyData.AES, 256, xmlsec.KeyDataType.SESSION)
        sealed.append(context.encrypt_binary(template, etree.tostring(signed)))
        target.write_bytes(etree.tostring(sealed))
