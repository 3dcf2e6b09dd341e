"""The page in a real browser, if Chromium is installed. CI insists on it."""

import json
import os
import re
import shutil
import subprocess
from urllib.parse import unquote

import pytest

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
# A headless window cannot be as narrow as a phone, so the page goes into frames of each width.
HARNESS = """<body><script>
const found = [];
for (const width of [375, 1200]) {
  const frame = Object.assign(document.createElement("iframe"), {width, srcdoc: %s});
  frame.onload = () => {
    const page = frame.contentDocument, root = page.documentElement;
    const sizes = [...page.querySelectorAll("figure svg")].map(svg => svg.clientWidth);
    const count = page.querySelectorAll("script").length;
    found.push({width, sizes, count, overflow: root.scrollWidth - root.clientWidth});
    document.body.dataset.found = encodeURIComponent(JSON.stringify(found));
  };
  document.body.append(frame);
}
</script></body>"""


@pytest.mark.skipif(not (CHROMIUM or os.environ.get("CI")), reason="Chromium is not installed")
@pytest.mark.slow
def test_the_page_fits_a_phone_and_a_desktop(page, tmp_path):
    harness = tmp_path / "harness.html"
    harness.write_text(HARNESS % json.dumps(page).replace("<", r"\u003c"), encoding="utf-8")
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync", "dump-dom"]
    flags += ["disable-background-networking", "disable-component-update"]
    flags += [f"user-data-dir={tmp_path / 'profile'}"]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *(f"--{flag}" for flag in flags), harness.as_uri()]
    dumped = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    views = json.loads(unquote(re.search('data-found="([^"]*)"', dumped)[1]))
    assert sorted(view["width"] for view in views) == [375, 1200]
    for view in views:
        assert (view["overflow"], view["count"], len(view["sizes"])) == (0, 0, 9)
        assert all(300 < size <= min(view["width"], 520) for size in view["sizes"])
