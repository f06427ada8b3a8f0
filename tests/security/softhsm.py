"""SoftHSM2 tokens with keys that were made inside them and cannot leave."""

import os
import subprocess
from contextlib import contextmanager
from types import SimpleNamespace

import pkcs11
import pytest
from cryptography.hazmat.primitives.serialization import load_der_public_key
from pkcs11 import Attribute, KeyType
from pkcs11.util.ec import encode_ec_public_key, encode_named_curve_parameters
from pkcs11.util.rsa import encode_rsa_public_key
from pkcs11.util.x509 import decode_x509_certificate

MODULE = os.environ.get("SOFTHSM2_MODULE", "/usr/lib/softhsm/libsofthsm2.so")
PIN = "471108"

_CURVES = {"p256": "1.2.840.10045.3.1.7", "brainpool": "1.3.36.3.3.2.8.1.1.7"}
_LOCKED_IN = {Attribute.SENSITIVE: True, Attribute.EXTRACTABLE: False}


@contextmanager
def tokens(folder, *labels):
    """Point the module at new tokens in this folder, and at no others."""
    settings = folder / "softhsm2.conf"
    (folder / "tokens").mkdir()
    settings.write_text(f"directories.tokendir = {folder / 'tokens'}\nlog.level = ERROR\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOFTHSM2_CONF", str(settings))
        patch.setenv("XDG_STATE_HOME", str(folder / "state"))
        for label in labels:
            options = ["--free", "--label", label, "--pin", PIN, "--so-pin", "12345678"]
            subprocess.run(
                ["softhsm2-util", "--init-token", *options], check=True, capture_output=True
            )
        pkcs11.unload(MODULE)
        try:
            yield
        finally:
            pkcs11.unload(MODULE)


def log_in(token):
    return pkcs11.lib(MODULE).get_token(token_label=token).open(rw=True, user_pin=PIN)


def generate(session, kind, label, number, **attributes):
    """Make an "rsa", "p256" or "brainpool" key. The result serves as a key for ``pki.issue``."""
    template = _LOCKED_IN | {Attribute[name]: value for name, value in attributes.items()}
    options = {"label": label, "id": number, "store": True, "private_template": template}
    if kind == "rsa":
        public, _ = session.generate_keypair(KeyType.RSA, 2048, **options)
        der = encode_rsa_public_key(public)
    else:
        curve = {Attribute.EC_PARAMS: encode_named_curve_parameters(_CURVES[kind])}
        domain = session.create_domain_parameters(KeyType.EC, curve, local=True)
        public, _ = domain.generate_keypair(**options)
        der = encode_ec_public_key(public)
    return SimpleNamespace(public_key=lambda: load_der_public_key(der))


def store(session, party, label, number, private=False):
    names = {Attribute.TOKEN: True, Attribute.LABEL: label, Attribute.ID: number}
    session.create_object(decode_x509_certificate(party.der) | names | {Attribute.PRIVATE: private})
