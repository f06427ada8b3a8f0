"""An order made the plain way, as the yardstick of order_speed.py.

File to records is the product's own reader with its rules, so that both ways check the same. Then
come an lxml tree, schema validation of that tree, signxml, xmlsec encryption and a plain write.
It keeps no ledger, checks no certificate and does not wait for the disk.
"""

import base64
from datetime import datetime
from pathlib import Path

import signxml
import xmlsec
from lxml import etree

import xpass

XPASS = "http://xpass.bsi.bund.de/2006/03/xpass"
WRAPPER = "http://xpass.bsi.bund.de/schema/xpassTSSub.xsd"
NIL = "{http://www.w3.org/2001/XMLSchema-instance}nil"


def add(parent, tag, text=None, **attributes):
    given = {name: str(value) for name, value in attributes.items() if value is not None}
    child = etree.SubElement(parent, f"{{{XPASS}}}{tag}", given)
    child.text = None if text is None else str(text)
    return child


def add_lines(parent, tag, lines):
    for number, line in enumerate(lines, 1):
        add(parent, tag, line, zeile=number)


def add_application(parent, number, a):
    element = add(parent, "antragsdaten", nr=number)
    document = add(element, "persodokument")
    add(document, "antragsdatum", a.applied_on)
    add(document, "seriennummer", a.serial)
    person = add(element, "natuerlicheperson")
    names = add(person, "namen")
    if a.title:
        add(names, "titel", a.title)
    add_lines(names, "familienname", a.family_name)
    add_lines(names, "geburtsname", a.birth_name)
    add_lines(names, "vorname", a.given_names)
    birth = add(person, "geburt")
    add_lines(birth, "geburtsort", a.birthplace)
    add(birth, "geburtsdatum", a.birth_date)
    marks = add(person, "merkmale")
    add(marks, "groesse", f"{a.height:03}")
    add(marks, "augenfarbe", a.eye_colour)
    add(marks, "geschlecht", a.sex)
    add_lines(person, "wohnort", a.residence)
    images = {"PH-FF": a.photo, "SIG": a.signature, "FP-1": a.left_print, "FP-2": a.right_print}
    for kind, image in images.items():
        picture = add(element, "bild")
        add(picture, "typkennzeichen", kind)
        add(picture, "format", image.format)
        add(add(picture, "inhalt"), "inline", base64.b64encode(image.data).decode())
    add_quality(add(element, "xinfos"), a.quality)


def add_quality(parent, quality):
    for info in quality:
        kind = {"typ": info.kind, "modul": info.module, "version": info.version}
        element = add(parent, "xinfo", soll=info.target, **kind)
        for part in info.components:
            add(element, "komp", name=part.name, version=part.version)
        if info.matcher:
            add(element, "matcher", name=info.matcher.name, version=info.matcher.version)
        for rating in info.ratings:
            picture = add(element, "bild", gesamt=str(rating.passed).lower(), fc=rating.finger)
            for s in rating.scores:
                bounds = (s.minimum, s.maximum, s.tolerated_minimum, s.tolerated_maximum)
                named = {n: "u" if b is None else b for n, b in zip("mMtT", bounds, strict=True)}
                add(
                    picture,
                    "qs",
                    s.value,
                    id=s.id,
                    **named,
                    **{NIL: "true"} if s.value is None else {},
                )
        add(element, "zeit", info.measured_at.isoformat())
        equipment = add(element, "hstinfo")
        for tag, part in (("hw", info.equipment.hardware), ("sw", info.equipment.software)):
            device = add(equipment, tag)
            add(device, "name", part.name)
            add(device, "version", part.version)


def order_tree(applications):
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    root = etree.Element(f"{{{XPASS}}}bestellung.auftrag", nsmap={None: XPASS})
    header = add(root, "nachrichtenkopf")
    for tag, text in (("erstellungszeitpunkt", now), ("absender", "0729"), ("empfaenger", "BDR")):
        add(header, tag, text)
    data = add(add(root, "bestelldaten"), "bestelldaten.reisepass")
    block = add(data, "bestellblock")
    add(block, "behoerdenkennung", "0729")
    add(block, "produktart", "314")
    add(block, "bestellnummer", "07290013")
    add(block, "bestellzeitpunkt", now)
    slip = "\n".join(f"{a.serial} {' '.join(a.family_name)}" for a in applications)
    add(add(block, "bestellschein"), "inline", base64.b64encode(slip.encode()).decode())
    add(block, "anzahl", len(applications))
    for number, application in enumerate(applications, 1):
        add_application(data, number, application)
    return root


class PlainWay:
    def __init__(self, certs, key):
        self.key, self.certificate = key, (certs / "authority.pem").read_text()
        self.schema = etree.XMLSchema(file=Path(__file__).parents[1] / "schemas/xpass.xsd")
        self.manager = xmlsec.KeysManager()
        producer = xmlsec.Key.from_file(str(certs / "producer.pem"), xmlsec.KeyFormat.CERT_PEM)
        self.manager.add_key(producer)

    def order(self, file, target):
        root = order_tree([entry.application() for entry in xpass.check(file).entries])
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
