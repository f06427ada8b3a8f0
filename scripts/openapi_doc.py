"""Write docs/openapi.json from the service's routes and models."""

import json
from pathlib import Path

from xpass._service.document import document

if __name__ == "__main__":
    text = json.dumps(document(), indent=1, ensure_ascii=False)
    (Path(__file__).parents[1] / "docs/openapi.json").write_bytes(f"{text}\n".encode())
