"""The layout that docs/architecture.md describes."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import asfiled

PACKAGE = Path(asfiled.__file__).parent
PAGE = (Path(__file__).parents[1] / "docs/architecture.md").read_text("utf-8")
LAYERS = re.findall(r"(?m)^\| `(\w+)(?:/|\.py)` \|", PAGE.partition("## Packages")[2].partition("\n## ")[0])
MODULES = [path for path in PACKAGE.rglob("*.py") if path.relative_to(PACKAGE).parts[0] not in ("grammar", "manuals")]


def layer(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imports(path):
    module = ast.parse(path.read_text("utf-8"))
    for node in ast.walk(module):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, path
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_the_architecture_page_lists_every_package():
    assert set(LAYERS) == {layer(path) for path in MODULES} - {"__init__", "__main__"}


def test_a_package_imports_only_those_above_it():
    wrong = [
        f"{path.relative_to(PACKAGE)} imports {name}"
        for path in MODULES
        if layer(path) in LAYERS
        for name in imports(path)
        if name.startswith("asfiled.") and LAYERS.index(name.split(".")[1]) > LAYERS.index(layer(path))
    ]
    assert wrong == []


def dotted(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions and for type checking count too."""
    known = set(map(dotted, MODULES))
    graph = {
        dotted(path): {name if name in known else name.rpartition(".")[0] for name in imports(path)} & known
        for path in MODULES
    }
    TopologicalSorter(graph).prepare()


def test_no_text_is_run_as_code():
    for path in MODULES:
        names = {node.id for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.Name)}
        compiler = path == PACKAGE / "rating/compiler/source.py"  # which builds a tree from names of its own
        assert compiler or not names & {"eval", "exec", "compile"}, path
        assert not re.search(r"sympify|parse_expr|lambdify", path.read_text("utf-8")), path


def test_only_the_generated_types_name_a_bureau_or_a_state():
    named = re.compile(r"\bnj\b|New Jersey|\bISO\b(?! (date|8601))")
    assert [path.name for path in MODULES if layer(path) != "types" and named.search(path.read_text("utf-8"))] == []


def test_rating_imports_nothing_heavy():
    script = (
        "import sys; from asfiled.cli import main; main(['rate', 'nj-package', 'property_monoline=100']);"
        "print(sorted({'sympy', 'polars', 'jinja2', 'rich', 'openpyxl'} & set(sys.modules)))"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, encoding="utf-8", check=True).stdout
    assert ("$100" in output, output.splitlines()[-1]) == (True, "[]")
