"""The Java examples, on a client that OpenAPI Generator makes from the served document."""

import json
import os
import subprocess
import sys
from datetime import datetime
from pathlib import Path

import openapi_generator_cli
import pytest

from tests.office.helpers import people, replacement, serial
from tests.security import pki, softhsm
from tests.service.helpers import ROOT, described

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it uses Debian's Java libraries")

EXAMPLES = ROOT / "examples/service"
GENERATOR = Path(openapi_generator_cli.__file__).with_name("openapi-generator.jar")
# The generator's jar carries Jackson. These two have the annotations that its code uses.
ANNOTATIONS = ("/usr/share/java/jsr305.jar", "/usr/share/java/geronimo-annotation-1.3-spec.jar")
QUICK = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=False, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def compiled(folder):
    """Generate and compile the client with the examples, and return the class path."""
    folder.mkdir()
    (folder / "openapi.json").write_text(json.dumps(described()), encoding="utf-8")
    settings = ("-c", EXAMPLES / "java-client.yaml", "-i", "openapi.json", "-o", "client")
    only = "apis,models,supportingFiles,apiTests=false,modelTests=false,modelDocs=false"
    generate = ("generate", *settings, "--global-property", only)
    run("java", *QUICK, "-jar", GENERATOR, *generate, cwd=folder)
    path = os.pathsep.join(map(str, (folder / "classes", GENERATOR, *ANNOTATIONS)))
    sources = [*folder.glob("client/src/main/**/*.java"), *EXAMPLES.glob("*.java")]
    options = ("-encoding", "UTF-8", "-proc:none", "-cp", path, "-d", folder / "classes")
    run("javac", *(f"-J{option}" for option in QUICK), *options, *sources)
    return path


@pytest.mark.slow
def test_java_runs_a_life_cycle_and_signs_with_a_token(sqlite_bench, serve, tmp_path):
    """This is one test, so that the client is generated once however the tests are spread."""
    bench, path = sqlite_bench, compiled(tmp_path / "java")
    bench.office.add_serials("00100", "00199")
    (bench.folder / "signers").mkdir()
    bench.configure("[key]\n", '[key]\nsigners = ["signers"]\n')
    bench.configure('anchors = ["certs/ca.pem"', 'anchors = ["certs/ca.pem", "certs/cards.pem"')
    cards = pki.issue("Card CA", ca=True)
    (bench.folder / "certs/cards.pem").write_bytes(cards.pem)
    # The service has no key of the office, and its clock runs like the sandbox's.
    bench.configure("certs/authority.key", "certs/elsewhere.key")
    vendor = serve(bench, office=bench.open(signer=None, clock=datetime.now))

    def java(*arguments, typed=None):
        env = os.environ | {"XPASS_API_KEY": vendor.key}
        main = ("java", *QUICK, "-Dfile.encoding=UTF-8", "-cp", path)
        return run(*main, *arguments, env=env, input=typed)

    printed = java("LifeCycle", vendor.address, bench.folder, ROOT / "examples/images")
    assert "row 2 groesse: " in printed
    assert "Özgüner" in printed
    register = [line.split()[1:] for line in printed.splitlines() if line.startswith("register ")]
    assert register == sorted([d.serial, d.reference, d.state] for d in bench.office.status())
    assert [line[1:] for line in register] == [
        ["V-1", "credited"],
        ["V-2", "rejected"],
        ["V-2", "handed_over"],
        ["V-3", "confirmed"],
    ]
    assert bench.office.history(register[2][0])[-1].clerk == "Jörg Beispiel"

    (person,) = people(1)
    bench.now = datetime.now().astimezone()
    bench.delivered([person])
    draft = vendor.draft([replacement(person, serial(2))], complaint=True)
    with softhsm.tokens(tmp_path, "card"):
        with softhsm.log_in("card") as session:
            clerk = cards.issue("Clerk", softhsm.generate(session, "p256", "Signatur", b"\1"))
            softhsm.store(session, clerk, "Signatur", b"\1")
        (bench.folder / "signers/clerk.pem").write_bytes(clerk.pem)
        token = (softhsm.MODULE, "Signatur")
        printed = java(
            "SignWithToken", vendor.address, "0729", draft["key"], *token, typed=softhsm.PIN
        )
    assert draft["slip"] in printed
    record = bench.office.signing(draft["key"])
    assert "Clerk" in record.certificate_subject
    assert record.complaint_digest
