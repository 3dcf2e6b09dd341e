"""The manual's code, the layers, and the imports."""

import ast
import inspect
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import sksurv_tdroc

ROOT = Path(__file__).parents[1]
LAYERS = [
    "_data",
    "_counting",
    "_models",
    "_methods",
    "_plotting",
    "_results",
    "_metrics",
    "_model_selection",
    "_equations",
    "_tuning",
    "_table",
    "_report",
    "_pooling",
    "_comparison",
]
SAMPLES = {
    page.name: blocks
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if (blocks := re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))
}


@pytest.mark.parametrize("page", SAMPLES)
@pytest.mark.slow
def test_the_manuals_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(SAMPLES[page]), {})


def test_every_public_name_is_in_the_reference():
    listed = re.findall(r"^   (\w+)$", (ROOT / "docs" / "api.rst").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(sksurv_tdroc.__all__)


@pytest.mark.parametrize("name", sksurv_tdroc.__all__)
def test_every_public_name_has_references_and_an_example(name):
    # Not inspect.getdoc, which would accept a base class's docstring.
    text = inspect.cleandoc(getattr(sksurv_tdroc, name).__doc__ or "")
    assert re.search(r"^References\n-{10}\n\S", text, re.MULTILINE)
    assert re.search(r"^Examples\n-{8}\n(.*\n)*>>> ", text, re.MULTILINE)


def imports_of(file):
    """Return the package's own modules that a file imports, however and wherever it does."""
    package, found = file.relative_to(ROOT).parts[:-1], set()
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else ()
            module = ".".join([*start, *filter(None, [node.module])])
            named = {f"{module}.{alias.name}" for alias in node.names}
            found |= (named & FILES.keys()) | ({module} if named - FILES.keys() else set())
    return found & FILES.keys()


FILES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
    for file in (ROOT / "sksurv_tdroc").rglob("*.py")
}
IMPORTS = {module: imports_of(file) for module, file in FILES.items()}


def test_a_layer_imports_only_from_those_above():
    order = ["_version", "_parallel", *LAYERS, "_stored", ""]
    place = {module: order.index([*module.split("."), ""][1]) for module in FILES}
    assert "sksurv_tdroc._models.adapter" in IMPORTS["sksurv_tdroc._models.adapters.lifelines"]
    assert [(a, b) for a in FILES for b in IMPORTS[a] if place[b] > place[a]] == []


def test_no_imports_form_a_circle():
    assert set(TopologicalSorter(IMPORTS).static_order()) == set(FILES)


@pytest.mark.slow
def test_importing_loads_neither_matplotlib_nor_scikit_survival():
    code = "import sys, sksurv_tdroc; print({'matplotlib', 'sksurv'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_scoring_imports_no_model_code_and_no_words():
    """Nor does what it shares with fitting, except that folds are drawn by SurvivalKFold.

    The public metrics that it calls may still fit a model of the censoring.
    """

    def inside(module, *folders):
        return any(f"{module}.".startswith(f"sksurv_tdroc.{folder}.") for folder in folders)

    shared = ["_table", *(f"_comparison.{name}" for name in ("study", "predictions", "designs"))]
    barred = [
        "_models",
        "_model_selection",
        "_report",
        "_comparison.fitting",
        "_comparison.reading",
    ]
    scoring = [module for module in FILES if inside(module, "_comparison.scoring", *shared)]
    assert "sksurv_tdroc._comparison.scoring.score" in scoring
    crossings = {b for a in scoring for b in IMPORTS[a] if inside(b, *barred)}
    assert crossings == {"sksurv_tdroc._model_selection.folds"}
    fitting = [module for module in FILES if inside(module, "_comparison.fitting")]
    assert not [
        b for a in fitting for b in IMPORTS[a] if inside(b, "_comparison.scoring", "_report")
    ]
