"""The shape of the package, and the docs that are made from it."""

import ast
import re
from pathlib import Path

import pytest

import sweep
from sweep.case.case import SCHEMA
from sweep.case.manual import APART, key_table
from sweep.case.study_tables import STUDIES
from sweep.store import layout_of

ROOT = Path(__file__).parent.parent
ROOMS = [
    "case",
    "structure",
    "aero",
    "models",
    "engines",
    "analysis",
    "store",
    "campaign",
    "views",
    "cli",
]


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("room", ROOMS)
def test_a_package_imports_only_from_those_above_it(room):
    below = tuple(f"sweep.{name}" for name in ROOMS[ROOMS.index(room) + 1 :])
    for path in (ROOT / "sweep" / room).rglob("*.py"):
        for node in ast.walk(ast.parse(page(path))):
            if isinstance(node, ast.ImportFrom):
                assert not node.module.startswith(below), path


def test_every_public_name_exists_and_is_in_the_manual():
    for name in sweep.__all__:
        assert getattr(sweep, name).__doc__
        assert f"`{name}" in page("docs/usage.md"), name


def test_the_case_reference_lists_the_schema():
    assert key_table(SCHEMA) in page("docs/case.md"), "paste in `python -m sweep.case.manual`"
    assert key_table(STUDIES) in page("docs/safety.md")
    for name, table in APART.items():
        assert key_table(table, f"{name}.") in page(f"docs/{name}.md")


def test_the_store_reference_lists_every_variable():
    case = sweep.example().to_dict()
    kick = {"NAME": {"parameter": "disturbance.tip_force", "largest": 1}}
    scatter = {"wind": {"parameter": "flow.speed", "spread": 1}}
    for grid in layout_of(
        sweep.load_case(case | {"kicks": kick, "scatter": scatter, "boundaries": {}})
    ).grids:
        for variable in grid.variables:
            assert f"`{variable.name}`" in page("docs/store.md")


def test_links_in_the_docs_lead_somewhere():
    for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page(path)):
            assert (path.parent / target).exists(), (path, target)
