"""The manual's examples run, and its links and lists hold."""

import re
import tomllib
from pathlib import Path

import pytest

from aquafill.deployments.cli import app, starting
from aquafill.settings.file import Settings

CHECKOUT = Path(__file__).parents[1]
PAGES = sorted([*CHECKOUT.glob("*.md"), *CHECKOUT.glob("docs/*.md")])


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    starting.demo(Path("demo"))
    examples = blocks(CHECKOUT / "docs/python.md", "python") + blocks(CHECKOUT / "README.md", "python")
    assert len(examples) >= 3
    for example in examples:
        exec(example, {})


def test_the_settings_examples_are_valid():
    examples = [example for page in PAGES for example in blocks(page, "toml")]
    assert examples
    for example in examples:
        assert Settings.model_validate(tomllib.loads(example)) != Settings(), example


def test_every_setting_and_command_is_documented():
    settings = (CHECKOUT / "docs/settings.md").read_text()
    assert [key for key in Settings.model_fields if not re.search(rf"`\[*{key}\]*`", settings)] == []
    readme = (CHECKOUT / "README.md").read_text()
    assert [c.callback.__name__ for c in app.registered_commands if f"`{c.callback.__name__}" not in readme] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), flags=re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}
