"""The manual's code, the layers, the imports, and pickles from earlier releases."""

import ast
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import sksurv_tdroc

from .stored.write import FirstColumn

ROOT = Path(__file__).parents[1]
LAYERS = [
    "_data",
    "_models",
    "_counting",
    "_methods",
    "_plotting",
    "_results",
    "_metrics",
    "_model_selection",
    "_report",
    "_comparison",
]
SAMPLES = {
    page.name: blocks
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if (blocks := re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))
}


@pytest.mark.parametrize("page", SAMPLES)
def test_the_manuals_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(SAMPLES[page]), {})


def test_every_public_name_is_in_the_reference():
    listed = re.findall(r"^   (\w+)$", (ROOT / "docs" / "api.rst").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(sksurv_tdroc.__all__)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_those_above(layer):
    files = list((ROOT / "sksurv_tdroc" / layer).glob("*.py"))
    assert files
    for file in files:
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == 2:
                above = ["_parallel", "_version", *LAYERS[: LAYERS.index(layer)]]
                assert node.module.split(".")[0] in above, file


def test_importing_loads_neither_matplotlib_nor_scikit_survival():
    code = "import sys, sksurv_tdroc; print({'matplotlib', 'sksurv'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.filterwarnings("ignore:The estimate is undefined")
@pytest.mark.parametrize(
    "file", sorted((ROOT / "tests" / "stored").glob("*.pickle")), ids=lambda f: f.stem
)
def test_pickles_from_each_release_still_work(file):
    stored = pickle.loads(file.read_bytes())
    X, y = stored["X"], stored["y"]
    for scorer, expected in stored["scorers"]:
        assert_allclose(scorer(FirstColumn().fit(X, y), X, y), expected)
    for result, estimate, error in stored["results"]:
        assert_allclose(result.to_frame()["estimate"], estimate)
        assert_allclose(result.bootstrap(5, random_state=0).standard_error, error, atol=1e-9)
    splitter, first_test = stored["splitter"]
    assert np.array_equal(next(splitter.split(X, y))[1], first_test)
    model, risk = stored["model"]
    assert_allclose(model.predict(X), risk)
