"""The report uses matplotlib's public interface alone, so that a new release of matplotlib does not break it."""

import ast
from pathlib import Path

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import sca.report

SOURCES = sorted(Path(sca.report.__file__).parent.rglob("*.py"))


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


@pytest.fixture(scope="module")
def private_names():
    """Those of every kind of object in a drawn figure."""
    figure = Figure(layout="constrained")
    canvas, ax = FigureCanvasAgg(figure), figure.subplots()
    ax.plot([1, 2], label="line")
    ax.set_yscale("log")
    bar = figure.colorbar(ax.pcolormesh([[1]]))
    figure.legend()
    canvas.draw()
    objects = [*figure.findobj(), bar, canvas, canvas.get_renderer(), figure.get_layout_engine(), ax.bbox]
    objects += [part for axis in (ax.xaxis, ax.yaxis) for part in (axis.major.locator, axis.major.formatter)]
    return {name for thing in objects for name in dir(thing) if is_private(name)}


def private_uses(source, private_names):
    tree = ast.parse(source)
    imported, used = set(), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                path = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
                if path[0] == "matplotlib":
                    imported.add(alias.asname or alias.name)
                    used.update(filter(is_private, path))
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and is_private(node.attr):
            owner = ast.unparse(node.value)
            if owner in imported or (owner != "self" and node.attr in private_names):
                used.add(node.attr)
        elif isinstance(node, ast.Constant) and node.value in private_names:  # As in getattr, or vars(...)[...].
            used.add(node.value)
        elif isinstance(node, ast.ClassDef) and any(ast.unparse(base).split(".")[0] in imported for base in node.bases):
            members = {getattr(inner, field, None) for inner in ast.walk(node) for field in ("name", "attr")}
            used.update(members & private_names)
    return used


def test_no_private_name_of_matplotlib_is_used_or_overridden(private_names):
    uses = {str(path): private_uses(path.read_text("utf-8"), private_names) for path in SOURCES}
    assert len(uses) > 20
    assert not {path: names for path, names in uses.items() if names}


@pytest.mark.parametrize(
    "source",
    [
        "from matplotlib import _api",
        "import matplotlib._pylab_helpers",
        "from matplotlib import pyplot\npyplot._get_backend_mod()",
        "figure._suptitle",
        "vars(axis).get('_autolabelpos')",
        "from matplotlib.axes import Axes\nclass Panel(Axes):\n    def _init_axis(self): pass",
        "from matplotlib.figure import Figure\nclass Ours(Figure):\n    def reset(self): self._layout_engine = None",
    ],
)
def test_the_scan_can_fail(source, private_names):
    assert private_uses(source, private_names)
