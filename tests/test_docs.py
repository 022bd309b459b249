"""The manual's examples run, its links lead somewhere, and its generated pages are current."""

import json
import re
from pathlib import Path

import jsonschema
import pytest

import scenarios
from scenarios.catalogue import bundled
from scenarios.language.document import read_document
from scenarios.language.reference import editor_schema, key_reference

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return [pytest.param(page, id=page.name) for page in PAGES if blocks(page, language)]


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), namespace)


@pytest.mark.parametrize("page", pages_with("yaml"))
def test_yaml_examples_are_valid_scenarios(page, tmp_path):
    for block in blocks(page, "yaml"):
        (tmp_path / "example.yaml").write_text(block)
        scenarios.load(tmp_path / "example.yaml").check()


def test_links_lead_to_files_and_the_readme_lists_every_page():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if str(page.relative_to(ROOT)) not in readme] == []


def test_generated_pages_are_current():
    assert (ROOT / "docs/reference/keys.md").read_text() == key_reference() + "\n", "run: make docs"
    assert json.loads((ROOT / "docs/scenario.schema.json").read_text()) == editor_schema()


def test_an_editor_accepts_the_bundled_scenarios_and_marks_a_misspelt_key():
    validator = jsonschema.Draft202012Validator(editor_schema())
    for path in bundled().values():
        validator.validate(read_document(path).data)
    assert not validator.is_valid({"codec": {"leek": 0.9}})


def test_the_readmes_figures_are_those_of_their_pages():
    """Each bold figure of the headline table stands, word for word, on the page its row names."""
    table = PAGES[0].read_text().partition("## Headline figures")[2].partition("\n## ")[0]
    rows = [row for row in table.splitlines() if "](docs/" in row]
    assert rows
    for row in rows:
        page = ROOT / re.search(r"\]\((docs/[^)#]+)", row)[1]
        source = " ".join(page.read_text().replace("*", "").split())
        figures = re.findall(r"\*\*(.+?)\*\*", row)
        assert figures, row
        assert [figure for figure in figures if figure not in source] == [], page.name


def test_the_written_pages_stay_short():
    written = [page for page in PAGES if page.name != "keys.md"]
    assert sum(len(page.read_text().split()) for page in written) < 26_000
