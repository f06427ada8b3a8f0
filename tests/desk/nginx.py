"""nginx with the example's configuration, in front of running services."""

import shutil
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

_EXAMPLE = Path(__file__).parents[2] / "examples/server/nginx.conf"
_AROUND = """daemon off; master_process off; pid nginx.pid; events {}
http {
    log_format upstream '$upstream_addr $status';
    access_log access.log upstream;
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
    uwsgi_temp_path temp; scgi_temp_path temp;
    include site.conf;
}
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def certificate(folder):
    """Return the files of a certificate for 127.0.0.1 that vouches for itself, and of its key."""
    files = folder / "tls.pem", folder / "tls.key"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    options = "-addext", "subjectAltName=IP:127.0.0.1", "-out", files[0], "-keyout", files[1]
    subprocess.run([*command.split(), *options], check=True, capture_output=True)
    return files


@contextmanager
def nginx(folder, port, upstreams):
    """Yield the log, in which each line has the process that answered, and the status."""
    folder.mkdir()
    site = _EXAMPLE.read_text(encoding="utf-8")
    usual = ("127.0.0.1:8729", "127.0.0.1:8730", "listen 443")
    usual += ("/etc/xpass/tls/chain.pem", "/etc/xpass/tls/key.pem")
    ours = (*upstreams, f"listen 127.0.0.1:{port}", *map(str, certificate(folder)))
    for old, new in zip(usual, ours, strict=True):
        assert old in site
        site = site.replace(old, new)
    (folder / "site.conf").write_text(site, encoding="utf-8")
    (folder / "nginx.conf").write_text(_AROUND, encoding="utf-8")
    program = shutil.which("nginx") or "/usr/sbin/nginx"
    with subprocess.Popen([program, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as process:
        try:
            while not _listens(port):
                assert process.poll() is None
                time.sleep(0.05)
            yield folder / "access.log"
        finally:
            process.terminate()


def _listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False
