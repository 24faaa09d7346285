"""Regenerate the outputs and pictures of README.md and docs/ by running what the pages show.

    python docs/refresh.py [PAGE ...]

Each page runs from top to bottom in an empty folder of its own. The first line of a fenced block says what happens:

console            Each `$ markov-cea ...` line is run, and the lines below it are replaced by what it prints.
                   With nothing below it, it runs and shows nothing: that suits long or machine-dependent output.
                   Put `...` below a new command to have its output filled in.
                   It must exit with 0, unless its line ends in a comment such as `# exits 2`.
python             Is run. A page's blocks share their names.
text output        Is replaced by what the `python` block before it printed.
json file=NAME     Is saved as NAME. So is a block in any other language, such as `csv file=NAME`.
diff file=NAME     Edits NAME: the `-` and unchanged lines, which must occur once, become the `+` and unchanged lines.

Other blocks, such as `sh` and Sphinx's `{toctree}`, are left alone. A picture `images/NAME.png` is a smaller copy of
the NAME.png that the page writes. The exceptions are the editor's and the explorer's screenshots, each taken when its
page is refreshed, if Chromium is installed.

tests/docs/test_pages.py runs the same code, and fails if this script would change a page.
"""

import io
import re
import shlex
import shutil
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
from PIL import Image

from markov_cea.cli.app import app

ROOT = Path(__file__).resolve().parent.parent
IMAGES = ROOT / "docs" / "images"
SCREENSHOTS = [IMAGES / "editor.png", IMAGES / "explorer.png"]
PICTURE_WIDTH = 900
BLOCK = re.compile(r"^```(?P<info>[^\n]*)\n(?P<body>.*?)^```$", re.MULTILINE | re.DOTALL)


class PageError(Exception):
    """A page shows something that does not work."""


def pages() -> list[Path]:
    return [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def prose(text: str) -> str:
    """Return the text without its fenced blocks."""
    return BLOCK.sub("", text)


def links(text: str) -> list[str]:
    """Return the targets of a page's relative links and pictures."""
    targets = re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(text)))
    return [target for target in targets if not re.match(r"[a-z]+:", target)]


def pictures(page: Path) -> list[Path]:
    """Return the files in docs/images that a page shows, and must write."""
    targets = [(page.parent / target).resolve() for target in links(page.read_text(encoding="utf-8"))]
    return [target for target in targets if target.parent == IMAGES and target not in SCREENSHOTS]


def run_page(page: Path, folder: Path) -> str:
    """Run a page in `folder`, and return its text with fresh outputs."""
    names: dict[str, object] = {"__name__": "__main__"}
    printed = ""

    def run_block(block: re.Match[str]) -> str:
        nonlocal printed
        body = block["body"]
        match block["info"].split():
            case ["console"]:
                body = _run_console(body)
            case ["python"]:
                # The padding makes a traceback give the page's own line numbers.
                padding = "\n" * block.string.count("\n", 0, block.start("body"))
                with redirect_stdout(io.StringIO()) as output:
                    exec(compile(padding + body, page, "exec"), names)
                printed = _tidy(output.getvalue())
            case ["text", "output"]:
                body = printed
            case ["diff", mark] if mark.startswith("file="):
                _edit(Path(mark.removeprefix("file=")), body)
            case [_, mark] if mark.startswith("file="):
                Path(mark.removeprefix("file=")).write_text(body, encoding="utf-8")
            case [language, _, *_] if not language.startswith("{"):
                raise PageError(f"unknown kind of block: {block['info']}")
        return f"```{block['info']}\n{body}```"

    plt.switch_backend("agg")
    try:
        with chdir(folder):
            text = BLOCK.sub(run_block, page.read_text(encoding="utf-8"))
    finally:
        plt.close("all")
    for picture in pictures(page):
        if not (folder / picture.name).exists():
            raise PageError(f"{page.name} shows {picture.name}, but nothing on the page writes it")
    return text


def _run_console(body: str) -> str:
    before, *entries = re.split(r"^\$ ", body, flags=re.MULTILINE)
    if before:
        raise PageError(f'a console block starts with "$ ", not with: {before}')
    fresh = ""
    for entry in entries:
        line, _, shown = entry.partition("\n")
        output = _run_command(line)
        fresh += f"$ {line}\n{output if shown.strip() else ''}"
    return fresh


def _run_command(line: str) -> str:
    """Run a command, and return what it prints on both streams, in order."""
    program, *arguments = shlex.split(line, comments=True)
    if program != "markov-cea":
        raise PageError(f"a console block can only run markov-cea, not: {line}")
    expected = re.search(r"# exits (\d+)$", line)
    output = io.StringIO()
    status: object = 0
    with redirect_stdout(output), redirect_stderr(output):
        try:
            app(arguments, prog_name=program)
        except SystemExit as stop:
            status = stop.code or 0
    if status != (int(expected[1]) if expected else 0):
        raise PageError(f"`{line}` exited with {status}:\n{output.getvalue()}")
    return _tidy(output.getvalue())


def _tidy(output: str) -> str:
    """Remove the trailing spaces that editors strip."""
    return "".join(f"{line.rstrip()}\n" for line in output.splitlines())


def _edit(file: Path, diff: str) -> None:
    lines = diff.splitlines()
    old, new = ("".join(f"{line[1:]}\n" for line in lines if not line.startswith(sign)) for sign in "+-")
    text = file.read_text(encoding="utf-8")
    if text.count(old) != 1:
        raise PageError(f"{file} has these lines {text.count(old)} times, not once:\n{old}")
    file.write_text(text.replace(old, new), encoding="utf-8")


def _shrink(source: Path, target: Path) -> None:
    with Image.open(source) as original:
        picture = original.convert("RGB")
    picture.thumbnail((PICTURE_WIDTH, picture.height), Image.Resampling.LANCZOS)
    target.parent.mkdir(exist_ok=True)
    picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(target, optimize=True)


def take_screenshot(chromium: str, target: Path) -> None:
    from playwright.sync_api import sync_playwright

    from markov_cea.web.editor.draft import Draft
    from markov_cea.web.server import editing, running

    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
    is_editor = target.stem == "editor"
    with (
        editing(Draft.of("starter")) if is_editor else running("tasillo-2017") as address,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(
            executable_path=chromium, args=[*quiet, "--no-first-run", "--disable-sync"]
        )
        page = browser.new_page(viewport={"width": 1560, "height": 800 if is_editor else 1050})
        page.goto(address)
        if is_editor:
            for name in ("Treat", "Well"):
                page.get_by_role("treeitem", name=name, exact=True).first.click()
                page.keyboard.press("ArrowRight" if name == "Treat" else "Escape")
            page.get_by_role("button", name="Zoom out").click()
            page.locator("#canvas").evaluate("canvas => canvas.scrollTo(0, 0)")
            page.wait_for_selector("#chain img")
        page.wait_for_selector("#panel[aria-busy=false]")
        page.locator("#plot").evaluate("image => image.decode()")
        with Image.open(io.BytesIO(page.screenshot())) as picture:
            picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(target, optimize=True)
        browser.close()


def refresh(page: Path) -> None:
    if (screenshot := IMAGES / f"{page.stem}.png") in SCREENSHOTS and (chromium := shutil.which("chromium")):
        take_screenshot(chromium, screenshot)
    with TemporaryDirectory() as folder:
        text = run_page(page, Path(folder))
        for picture in pictures(page):
            _shrink(Path(folder, picture.name), picture)
    if text != page.read_text(encoding="utf-8"):
        page.write_text(text, encoding="utf-8", newline="\n")
        print(f"Updated {page}")


if __name__ == "__main__":
    for path in [Path(name).resolve() for name in sys.argv[1:]] or pages():
        refresh(path)
