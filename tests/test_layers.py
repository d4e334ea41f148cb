"""Imports go one way, and only the blocks need GNU Radio."""

import ast
import graphlib
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "python" / "srgps"
#: A name may import from earlier rows only: not from later ones, nor from its neighbours in the row.
LAYERS = [
    "errors record linking",
    "compiled ranges console shipped",
    "numerics",
    "gnss",
    "records error_model",
    "recording files",
    "survey_settings",
    "settings",
    "stages.weighting",
    "stages.budget",
    "stages.levels",
    "stages.monitors",
    "stages.observables",
    "stages.geometry_free",
    "stages.differencing",
    "stages.floating",
    "stages.fixing",
    "stages.touchdown",
    "stages.protection stages",
    "formats",
    "formats.rinex formats.samples formats.outputs formats.gnss_sdr formats.receivers",
    "formats.products formats.tables",
    "inputs simulation",
    "link sdr report",
    "study calibration inspection",
    "survey",
    "run",
    "live",
    "blocks",
    "api",
    "batch",
    "cli",
    "__init__ __main__",
]
RANKS = {name: rank for rank, layer in enumerate(LAYERS) for name in layer.split()}


def home(name):
    """The longest name in `LAYERS` that a dotted name is inside."""
    parts = name.split(".")[1:]
    prefixes = (".".join(parts[:end]) for end in range(len(parts), 0, -1))
    return next((prefix for prefix in prefixes if prefix in RANKS), None)


def imports_of(text):
    """Every dotted name that a module imports, anywhere in it."""
    nodes = [ast.parse(text)]
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        else:
            nodes.extend(ast.iter_child_nodes(node))


def upward(module, imported):
    homes = {home(name) for name in imported if name.startswith("srgps.")} - {None, home(module)}
    return sorted(other for other in homes if RANKS[other] >= RANKS[home(module)])


@pytest.fixture(scope="module")
def modules():
    return {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): set(imports_of(path.read_text()))
        for path in PACKAGE.rglob("*.py")
    }


def test_an_upward_import_inside_a_function_would_be_found():
    assert upward("srgps.stages.fixing.x", imports_of("def f():\n from srgps import formats")) == ["formats"]


def test_every_module_is_in_a_layer(modules):
    assert [module for module in modules if home(module) is None] == []
    folders = [path for path in PACKAGE.rglob("__init__.py") if path.parent != PACKAGE]
    assert {".".join(path.parent.relative_to(PACKAGE).parts) for path in folders} <= set(RANKS)


def test_no_module_imports_from_a_later_layer(modules):
    assert {module: found for module, names in modules.items() if (found := upward(module, names))} == {}


def test_no_imports_go_round_in_a_circle(modules):
    edges = {
        module: {name if name in modules else name.rpartition(".")[0] for name in names}
        for module, names in modules.items()
    }
    assert set(graphlib.TopologicalSorter(edges).static_order()) >= set(modules)


def test_gnu_radio_is_imported_by_blocks_and_the_companion_alone(modules):
    users = {
        module
        for module, names in modules.items()
        if {name.split(".")[0] for name in names} & {"gnuradio", "pmt", "PyQt5"}
    }
    assert {module for module in users if not module.startswith("srgps.blocks.")} == {"srgps.cli.companion"}
