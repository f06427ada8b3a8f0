import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
SOURCE = ROOT / "xpass"
PAGE = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")


def test_every_path_on_the_page_exists_and_every_package_is_named():
    paths = set(re.findall(r"`([\w/]+(?:/|\.py))`", PAGE)) - {"xpass/"}
    for path in paths:
        assert (SOURCE / path).exists() or (SOURCE / "_office" / path).exists(), path
    for folder in (SOURCE, SOURCE / "_office"):
        assert {f"{one.parent.name}/" for one in folder.glob("*/__init__.py")} <= paths


def test_every_function_and_class_is_where_the_page_says():
    placed = re.findall(r"`(\w+)`\s+(?:in|from)\s+`([\w/]+\.py)`", PAGE)
    assert len(placed) > 25
    for name, path in placed:
        tree = ast.parse((SOURCE / path).read_text(encoding="utf-8"))
        assert name in {getattr(node, "name", None) for node in tree.body}, (name, path)


def test_no_migration_imports_the_library():
    migrations = list((SOURCE / "_store/migrations").rglob("*.py"))
    assert len(migrations) > 3
    for path in migrations:
        source = path.read_text(encoding="utf-8")
        assert not re.search(r"(from|import) xpass(?!\._store\.migrations\.)", source), path


def test_nothing_asks_for_the_time_zone_of_the_host():
    """Ruff's DTZ rules find the other ways of asking."""
    asking = [p for p in SOURCE.rglob("*.py") if ".astimezone()" in p.read_text(encoding="utf-8")]
    assert asking == []
