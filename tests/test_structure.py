"""Rules of the code's structure that neither ruff nor the import contracts can state."""

import ast
import inspect
import re
from collections import defaultdict
from graphlib import TopologicalSorter

import grimp
import pytest

import sca
from tests.conftest import ROOT

SOURCES = {path.relative_to(ROOT).as_posix(): ast.parse(path.read_text("utf-8")) for path in ROOT.glob("sca/**/*.py")}
PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (sca, sca.tagging, sca.surveys)
    for name in package.__all__
    if callable(getattr(package, name))
}


def test_no_file_imports_itself_through_others():
    """The import contract compares the files of a folder, but not those with the folder's own __init__.py."""
    graph = grimp.build_graph("sca", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) - {module} for module in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports)


def test_no_two_classes_share_a_name():
    files = defaultdict(list)
    for file, tree in SOURCES.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef):
                files[node.name].append(file)
    assert {name: found for name, found in files.items() if len(found) > 1} == {}


def test_no_condition_is_written_as_a_multiplication():
    def is_condition(node):
        is_bool = isinstance(node, ast.Call) and ast.unparse(node.func) in ("bool", "any", "all")
        is_not = isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not)
        return is_bool or is_not or isinstance(node, ast.Compare | ast.BoolOp)

    def is_text_or_list(node):
        return isinstance(node, ast.JoinedStr | ast.List) or isinstance(getattr(node, "value", None), str)

    products = [
        f"{file}:{node.lineno}"
        for file, tree in SOURCES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)
        if is_text_or_list(node.left) and is_condition(node.right)
    ]
    assert products == []


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_documents_its_arguments_with_an_example(name):
    text = inspect.getdoc(PUBLIC[name])
    assert ">>> " in text
    if inspect.isfunction(PUBLIC[name]):
        headings = re.findall(r"(?m)^(\S.*? : |\*+\w+$)", text)
        documented = set(re.findall(r"\w+", " ".join(headings)))
        assert set(inspect.signature(PUBLIC[name]).parameters) <= documented
        assert "Returns\n-------" in text


def test_the_api_reference_has_every_name_of_the_top_package():
    page = (ROOT / "docs/api.md").read_text("utf-8")
    assert {name for name in PUBLIC if name.count(".") == 1} <= set(re.findall(r":: (sca\.\w+)\n", page))
