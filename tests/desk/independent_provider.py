"""npm's ``oidc-provider``, which shares no code with the product."""

import json
import subprocess
from contextlib import contextmanager
from pathlib import Path

from tests.desk.own_provider import CLIENT, SECRET

_HERE = Path(__file__).parent


@contextmanager
def independent_provider(callbacks, people, client_id=CLIENT, secret=SECRET):
    """Yield its issuer. ``people`` gives the claims by user name, which userinfo alone tells."""
    subprocess.run(["sh", _HERE.parents[1] / "scripts/install_oidc_provider.sh"], check=True)
    client = {"client_id": client_id, "client_secret": secret, "redirect_uris": [*callbacks]}
    setup = json.dumps({"client": client, "people": people})
    command = ["node", _HERE / "oidc_provider/provider.mjs", setup]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield next(line.split()[1] for line in process.stdout if line.startswith("issuer "))
        finally:
            process.terminate()


def sign_in_as(page, user):
    """Fill in the provider's page, at which the browser is."""
    page.get_by_label("User").fill(user)
    page.get_by_role("button", name="Sign in").click()
    page.wait_for_url("**/desk/**")
