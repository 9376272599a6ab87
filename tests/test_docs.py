"""The examples in the README and the manual give what they show."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    return re.findall(
        f"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "pycon")], ids=lambda p: p.name)
def test_python(page):
    text = "\n".join(blocks(page, "pycon"))
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(examples).failed == 0


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "console")], ids=lambda p: p.name)
def test_commands(page, cli):
    for text in blocks(page, "toml"):
        Path(text.split()[1]).write_text(text, "utf-8")
    for example in re.split(r"^\$ ica-asymptotics ", "".join(blocks(page, "console")), flags=re.M)[
        1:
    ]:
        command, shown = example.split("\n", 1)
        run = cli(*shlex.split(command))
        assert run.status == 0, run.err
        assert doctest.OutputChecker().check_output(shown, run.out, FLAGS), run.out


@pytest.mark.parametrize(
    "command", re.findall(r"\| `ica-asymptotics (.*)` \|", PAGES[0].read_text("utf-8"))
)
def test_the_tour_in_the_readme(command, cli):
    for folder in ("derivations", "tests/data"):
        shutil.copytree(ROOT / folder, folder)
    assert cli(*shlex.split(command)).status == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        assert (path := page.parent / (target or page.name)).exists()
        assert not anchor or f"## {anchor.replace('-', ' ')}\n" in path.read_text("utf-8").lower()
