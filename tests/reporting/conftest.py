import os
import re
import shutil
import subprocess

import pytest


def program(*names):
    """The path of a program. A machine without it skips the test, unless it is meant to have it."""
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        stop = pytest.fail if os.environ.get("ICA_REQUIRE_PROGRAMS") else pytest.skip
        stop(f"{names[0]} is not installed")
    return path


@pytest.fixture
def typeset():
    """Compile a file with pdflatex, require a clean log, and return the text of its pages."""
    pdflatex, pdftotext = program("pdflatex"), program("pdftotext")

    def run(path, may_shrink=False):
        for _ in range(2):  # a long table finds its widths on the first run
            command = [pdflatex, "-interaction=nonstopmode", "-no-shell-escape", path.name]
            done = subprocess.run(command, cwd=path.parent, capture_output=True, timeout=120)
        log = path.with_suffix(".log").read_text("utf-8", errors="replace")
        faults = "^!|Overfull|Missing character" + "|Shrunk" * (not may_shrink)
        assert re.findall(f"(?:{faults}).*", log, re.MULTILINE) == []
        assert done.returncode == 0
        return subprocess.check_output(
            [pdftotext, "-raw", "-enc", "UTF-8", path.with_suffix(".pdf"), "-"], encoding="utf-8"
        )

    return run


@pytest.fixture
def chromium(tmp_path):
    """The DOM of a local page once it has loaded."""
    command = [
        program("chromium", "chromium-browser", "google-chrome"),
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        *("--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"),
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ]
    return lambda path: (
        subprocess.run(
            [*command, "--dump-dom", path.as_uri()],
            capture_output=True,
            encoding="utf-8",
            timeout=120,
        ).stdout
    )
