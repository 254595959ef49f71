"""Runs the docs' examples, and follows their links.

Fences marked sh or python are run in order, in an empty folder with the ready specs. A toml fence
that starts with `# NAME.toml` is saved under that name. Other fences are not run.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted([*ROOT.glob("docs/*.md"), *ROOT.glob("boards/*.md")])]
FENCE = re.compile(r"(?ms)^```(\w*)\n(.*?)^```$")


def examples(page):
    return [
        (kind, text)
        for kind, text in FENCE.findall(page.read_text())
        if kind in ("sh", "python", "toml")
    ]


def label(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=label)
def test_the_examples_run(page, tmp_path):
    for folder in ("designer", "boards"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    env = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for kind, text in examples(page):
        if kind != "toml":
            command = ["bash", "-ec", text] if kind == "sh" else [sys.executable, "-c", text]
            done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
            assert done.returncode == 0, f"{text}\n{done.stdout}{done.stderr}"
            assert "Warning" not in done.stderr
        elif name := re.match(r"# (\S+\.toml)\n", text):
            (tmp_path / name[1]).write_text(text)


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"`[^`]*`", "", FENCE.sub("", page.read_text()))
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)$", FENCE.sub("", target.read_text()))
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in readme] == []
