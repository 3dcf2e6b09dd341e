"""The manual's code, the layers, and the imports."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import sksurv_tdroc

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
