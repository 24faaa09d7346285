"""The manual shows what the product does. docs/refresh.py describes how its pages are run."""

import re

import pytest

import markov_cea as mc
from docs import refresh
from docs.refresh import ROOT

RUN = "python3 -m venv .venv && .venv/bin/pip install -q . && .venv/bin/markov-cea run holland-2011"
TEST = 'python3 -m venv .venv && .venv/bin/pip install -q -e ".[test]" && .venv/bin/pytest -n auto'
SLOW_TEST = ".venv/bin/pytest -n auto -m slow"

PAGES = [page.relative_to(ROOT).as_posix() for page in refresh.pages()]
# Each of these takes over three seconds to run.
SLOW_PAGES = [
    "docs/calibration.md",
    "docs/sensitivity.md",
    "docs/studies/fofana-2014.md",
    "docs/studies/holland-2011.md",
    "docs/studies/shepardson-2013.md",
    "docs/studies/tabby2.md",
    "docs/studies/tasillo-2017.md",
    "docs/voi.md",
]
QUICK_PAGES = [name for name in PAGES if name not in SLOW_PAGES]


def read(path):
    return path.read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", refresh.prose(read(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("name", QUICK_PAGES + [pytest.param(name, marks=pytest.mark.slow) for name in SLOW_PAGES])
def test_page_runs_and_shows_what_it_prints(name, tmp_path):
    page = ROOT / name
    assert read(page) == refresh.run_page(page, tmp_path), "if the change is meant, run: python docs/refresh.py"


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    page = ROOT / name
    for link in refresh.links(read(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_each_picture_is_shown_and_is_made_in_one_way():
    """Pages that share a picture must make it by the same command, or refreshing one would falsify the other."""
    showing = {}
    for page in refresh.pages():
        for picture in refresh.pictures(page):
            showing.setdefault(picture, []).append(page)
    assert sorted([*showing, *refresh.SCREENSHOTS]) == sorted(refresh.IMAGES.glob("*.png"))
    for picture, pages in showing.items():
        if len(pages) > 1:
            command = rf"^\$ markov-cea .* {re.escape(picture.name)}(?: .*)?$"
            first, *others = (re.findall(command, read(page), re.MULTILINE) for page in pages)
            assert len(first) == 1 and all(commands == first for commands in others), picture.name
            # The command may read no file, since two pages could give one file name different contents.
            assert not re.search(r"\.(json|csv|xlsx)\b", first[0]), picture.name


def test_readme_and_ci_hold_the_set_up_commands():
    assert {RUN, TEST} <= set(read(ROOT / "README.md").splitlines())
    assert {TEST, SLOW_TEST} <= set(read(ROOT / ".ci" / "run").splitlines())
    assert f"`{SLOW_TEST}`" in read(ROOT / "README.md")


def test_readme_cites_the_current_version():
    assert f"*markov-cea*, version {mc.__version__} " in read(ROOT / "README.md")


def test_readme_and_site_list_every_page_in_the_same_groups():
    table = read(ROOT / "README.md").partition("## Pages")[2]
    groups = re.findall(r"^\| \*\*(.*)\*\* \| \|\n((?:\| \[.*\n)+)", table, re.MULTILINE)
    in_readme = [(caption, refresh.links(rows)) for caption, rows in groups]
    toctrees = re.findall(r":caption: (.*)\n.*\n\n([^`]+)", read(ROOT / "docs" / "index.md"))
    in_site = [(caption, [f"docs/{name}.md" for name in entries.split()]) for caption, entries in toctrees]
    assert in_readme == in_site
    assert {name for _, names in in_site for name in names} == set(PAGES) - {"README.md", "docs/index.md"}


def run_text(text, folder):
    page = folder / "page.md"
    page.write_text(text, encoding="utf-8")
    return refresh.run_page(page, folder)


def test_stale_output_is_replaced_and_hidden_output_stays_hidden(tmp_path):
    page = "```console\n$ markov-cea list\n$ markov-cea check starter\n{}\n```\n"
    page += "```python\nprint(1 + 1)\n```\n```text output\n{}\n```\n"
    assert run_text(page.format("stale", 3), tmp_path) == page.format("No errors or warnings.", 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("```console\n$ markov-cea run missing.json\n```", "exited with 2"),
        ("```console\n$ markov-cea list  # exits 2\n```", "exited with 0"),
        ("```console\n$ ls\n```", "only run markov-cea"),
        ("```console\nmarkov-cea list\n```", "starts with"),
        ("```json name=a.json\n{}\n```", "unknown kind"),
        ("```csv file=a.csv\na\n```\n```diff file=a.csv\n-b\n+c\n```", "0 times"),
    ],
)
def test_a_broken_page_is_refused(text, message, tmp_path):
    with pytest.raises(refresh.PageError, match=message):
        run_text(text, tmp_path)
