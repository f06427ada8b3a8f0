"""A real nginx on loopback, with the example's settings."""

import re
import shutil
import subprocess
import time
from contextlib import contextmanager

from tests.office.postgres import _listens, free_port
from tests.service.helpers import ROOT

EXAMPLE = ROOT / "examples/server/nginx.conf"
_TEMPORARY = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


def certificate(folder):
    """Write ``chain.pem`` and ``key.pem`` for 127.0.0.1."""
    folder.mkdir(exist_ok=True)
    request = ["openssl", "req", "-x509", "-nodes", "-newkey", "ec", "-subj", "/CN=proxy"]
    request += ["-pkeyopt", "ec_paramgen_curve:P-256", "-addext", "subjectAltName=IP:127.0.0.1"]
    request += ["-keyout", "key.pem", "-out", "chain.pem"]
    subprocess.run(request, cwd=folder, check=True, capture_output=True)


def main_settings(folder, text):
    """Write an ``nginx.conf`` around these settings, which keeps all files in the folder."""
    temporary = "".join(f"{name}_temp_path {folder / name}_temp;\n" for name in _TEMPORARY)
    # One process stays this user's, and so can write into the test's folder.
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; error_log error.log info; events {}\n"
        f"http {{\naccess_log access.log;\n{temporary}{text}}}\n",
        encoding="utf-8",
    )


@contextmanager
def nginx(folder, ports, settings=None):
    """Yield the address of a proxy for two ports. ``settings`` replace the example's text.

    Its certificate is ``folder/chain.pem``. Its logs and temporary folders are there too.
    """
    certificate(folder)
    port, (first, second) = free_port(), ports
    ours = {
        "127.0.0.1:8729": f"127.0.0.1:{first}",
        "127.0.0.1:8730": f"127.0.0.1:{second}",
        "listen 443": f"listen 127.0.0.1:{port}",
        "/etc/xpass/tls": str(folder),
    }
    text = settings or EXAMPLE.read_text(encoding="utf-8")
    assert all(old in text for old in ours)
    text = re.sub("|".join(map(re.escape, ours)), lambda old: ours[old[0]], text)
    main_settings(folder, text)
    program = shutil.which("nginx") or "/usr/sbin/nginx"
    command = [program, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]
    log = folder / "stderr.log"
    with log.open("wb") as errors, subprocess.Popen(command, stderr=errors) as process:
        try:
            while not _listens(port):
                assert process.poll() is None, log.read_text(encoding="utf-8")
                time.sleep(0.01)
            yield f"https://127.0.0.1:{port}"
        finally:
            process.kill()
