"""Write docs/openapi.json from the service's routes and models."""

from pathlib import Path

from xpass._service.app import make_app
from xpass._service.document import document
from xpass._service.service import Service

if __name__ == "__main__":
    text = document(make_app(Service([])))
    (Path(__file__).parents[1] / "docs/openapi.json").write_bytes(f"{text}\n".encode())
