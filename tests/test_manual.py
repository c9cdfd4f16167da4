"""The examples in the README and the manual run as written."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import gridfront

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    return [
        block
        for page in PAGES
        for block in re.findall(f"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)
    ]


@pytest.fixture(autouse=True)
def in_a_copy_of_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "block", [block for block in blocks("sh") if re.search("^gridfront", block, re.M)], ids=lambda b: b[:40]
)
def test_commands(block, command):
    """The lines of a block build on each other."""
    for line in re.findall("^gridfront.*", block, re.M):
        assert command(*shlex.split(line, comments=True)[1:]).returncode == ("exits with 1" in line), line


@pytest.mark.parametrize("code", blocks("python"), ids=lambda _: "")
def test_python(code, capsys):
    exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("text", blocks("toml"), ids=lambda _: "")
def test_case_files(text):
    Path("case.toml").write_text(text)
    assert gridfront.solve("case.toml", points=3).points
