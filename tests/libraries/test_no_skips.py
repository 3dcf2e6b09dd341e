"""The rule that no test in this folder may skip."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    "test",
    ["pytest.importorskip('no_such_library')", "def test_nothing(): pytest.skip('missing')"],
)
def test_a_skip_fails_the_run(tmp_path, test):
    shutil.copy(Path(__file__).with_name("conftest.py"), tmp_path)
    (tmp_path / "test_skip.py").write_text(f"import pytest\n{test}\ndef test_fine(): pass\n")
    run = subprocess.run([sys.executable, "-m", "pytest"], cwd=tmp_path, capture_output=True)
    assert run.returncode != 0
    assert b"may skip" in run.stdout
