"""The manual's commands, SQL and Python run, and its generated pages are current."""

import os
import re
import shlex
import shutil
import subprocess

import pytest
from reference import PAGES
from support import ROOT, cli, query

import fclocate

MANUAL = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCKS = re.compile(r"(?ms)^```(sh|sql|python|toml)\n(.*?)^```")
RUNNABLE = re.compile(r"(?m)^(fclocate |psql |SELECT |import |rate = )")


@pytest.mark.parametrize("name", PAGES)
def test_generated_pages_are_current(name):
    assert (ROOT / "docs" / name).read_text() == PAGES[name](), "run scripts/reference.py"


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    targets = {
        page: {
            page.parent / link for link in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
        }
        for page in MANUAL
    }
    assert [link for links in targets.values() for link in links if not link.exists()] == []
    assert set(MANUAL[1:]) <= targets[MANUAL[0]]


def blocks(page):
    return [block for block in BLOCKS.findall(page.read_text()) if RUNNABLE.search(block[1])]


@pytest.mark.parametrize("page", [page for page in MANUAL if blocks(page)], ids=lambda p: p.name)
def test_examples_run(page, new_database, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FCLOCATE_DATABASE_URL", new_database())
    files = {path.stem: path for path in (tmp_path / "examples").glob("*.*[vn]")}
    fclocate.study("shop", fclocate.Scenario(rate=0.001), scales=[0.01], **files)
    for language, text in blocks(page):
        if language == "sql":
            assert query(text), text
        elif language == "python":
            exec(text, {})
        elif language == "toml":
            (tmp_path / "scenario.toml").write_text(text)
            assert fclocate.read_scenarios("scenario.toml")
        else:
            for line in text.replace("\\\n", "").splitlines():
                if line.startswith("fclocate "):
                    cli(*shlex.split(line, comments=True)[1:])
                elif line.startswith("psql "):
                    url = shlex.quote(os.environ["FCLOCATE_DATABASE_URL"])
                    subprocess.run(
                        line.replace('"$(fclocate db url)"', url), shell=True, check=True
                    )
