"""Make the README's picture of the desk: ``python -m scripts.desk_screenshot``. Needs Chromium."""

import io
import tempfile
from pathlib import Path

from PIL import Image

from tests.desk.browsing import chromium, running
from tests.desk.helpers import files_of, zipped
from xpass import Office
from xpass._desk import Server
from xpass.sandbox import invent

PICTURE = Path(__file__).parents[1] / "docs/desk.png"
FAULT = {"familienname": "Trần-Mustermann von Beispielhausen zu Probenstein", "geburtsname": ""}


def screenshot(folder: Path) -> bytes:
    """Upload invented people to a new sandbox office, and open the one with a faulty name."""
    files = files_of(folder / "upload", list(invent(6)), {0: FAULT})
    with (
        Office.create(folder / "office", "0729", sandbox=True) as office,
        running(Server(office)) as server,
        chromium() as browser,
    ):
        page = browser.new_page(locale="en-GB", viewport={"width": 1280, "height": 900})
        page.goto(server.guard.address)
        page.goto(f"{server.guard.origin}/new")
        page.set_input_files("#files", {"name": "a.zip", "mimeType": "", "buffer": zipped(files)})
        page.get_by_role("button", name="Check applications").click()
        page.get_by_role("link", name="Correct errors").click()
        page.wait_for_load_state("networkidle")
        return page.screenshot()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        image = Image.open(io.BytesIO(screenshot(Path(scratch))))
    image.convert("RGB").quantize(256).save(PICTURE, optimize=True)
