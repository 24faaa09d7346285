"""What all plots share: axes, colours, literal text, legends and files."""

import io
import math
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, Literal, cast
from weakref import WeakSet

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.text import Text
from matplotlib.ticker import Formatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation
from matplotlib.typing import LineStyleType
from numpy.typing import ArrayLike

from markov_cea.display.cells import one_line, printable
from markov_cea.display.numbers import column_texts
from markov_cea.display.plurals import counted
from markov_cea.fileio.atomic_write import extension

INK = "#222222"
GREY = "#666666"
QUIET = "#C4C4C4"  # for what is drawn but not named
FONT_SIZE = 9.0

# Okabe and Ito's colours. Tol's wine and indigo replace their yellow (too pale) and black (the colour of the axes).
_PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#332288")
_MARKERS = ("o", "s", "^", "D", "v")
_DASHES = ((4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (9, 2), (2, 3), (4, 1, 1, 1, 1, 1), (8, 1.2, 3, 1.2), (1, 1, 1, 4))
_LINE_STYLES: tuple[LineStyleType, ...] = ("-", *((0, pattern) for pattern in _DASHES))
_DPI = 300
_WITHOUT_DATES: dict[str, dict[str, None]] = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
# In inches: the most of a figure that a legend takes before the figure grows, and the tallest column of a legend.
_ROOM_BESIDE, _ROOM_BESIDE_IF_LONG, _ROOM_BELOW, _TALLEST_LEGEND = 2.7, 1.0, 0.8, 6.5
# These may be resized. A figure that the caller gives may not.
_OWN_AXES: WeakSet[Axes] = WeakSet()
_IS_OFF_SCREEN = ContextVar("is_off_screen", default=False)


@contextmanager
def off_screen() -> Iterator[None]:
    """Keep new figures out of pyplot, so that a plot for a file picks no backend and opens no window."""
    token = _IS_OFF_SCREEN.set(True)
    try:
        yield
    finally:
        _IS_OFF_SCREEN.reset(token)


def new_axes(ax: Axes | None, size: tuple[float, float] = (6.5, 4.5)) -> Axes:
    """Return `ax` if it is given, or else the axes of a new figure of `size` inches."""
    if ax is not None:
        return ax
    if _IS_OFF_SCREEN.get():
        ax = FigureCanvasAgg(Figure(figsize=size, layout="constrained")).figure.add_subplot()
    else:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=size, layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=FONT_SIZE)
    _OWN_AXES.add(ax)
    return ax


def colour(index: int) -> str:
    """Return the colour of the strategy at `index` in the model file. Where it repeats, markers and lines change."""
    return _PALETTE[index % len(_PALETTE)]


def marker(index: int) -> str:
    return _MARKERS[index // len(_PALETTE) % len(_MARKERS)]


def line_style(index: int) -> LineStyleType:
    return dashes(index // len(_PALETTE))


def dashes(index: int) -> LineStyleType:
    return _LINE_STYLES[index % len(_LINE_STYLES)]


def literal(text: Text) -> Text:
    """Make `text` show just as its user wrote it, as in `literal(ax.set_xlabel(name))`."""
    content = printable(text.get_text())
    fallbacks = dict.fromkeys(family for character in content if (family := _fallback_family(character)))
    text.set(text=content, parse_math=False, usetex=False, fontfamily=[*text.get_fontfamily(), *fallbacks])
    return text


def wrapped(text: str, width: int = 26) -> str:
    return textwrap.fill(one_line(text), width)


def draw_others(ax: Axes, xs: ArrayLike, curves: ArrayLike, named: Sequence[int]) -> list[tuple[Artist, str]]:
    """Draw in grey each of `curves[x, position]` that is not `named`. Returns their one legend entry, if any."""
    others = np.delete(curves, list(named), axis=1)
    marks = "." if np.size(xs) == 1 else ""
    lines = ax.plot(xs, others, color=QUIET, linewidth=0.7, marker=marks, zorder=0.9) if others.size else []
    return [(line, counted(len(lines), "other")) for line in lines[:1]]


def add_legend(
    ax: Axes, entries: Sequence[tuple[Artist, str]], where: Literal["below", "right"] = "right", columns: int = 1
) -> Legend:
    """Add a legend outside the axes, where it hides nothing. Its labels are shown exactly as written.

    A long legend takes more columns, and a figure from `new_axes` grows to hold it. So add one legend to a plot.
    """
    legend, room = _legend(ax, entries, where, columns), columns * _ROOM_BESIDE
    width, height = np.divide(legend.get_window_extent().size, ax.figure.dpi)
    if where == "right" and height > _TALLEST_LEGEND:
        legend, room = _legend(ax, entries, where, math.ceil(columns * height / _TALLEST_LEGEND)), _ROOM_BESIDE_IF_LONG
        width, height = np.divide(legend.get_window_extent().size, ax.figure.dpi)
    if ax in _OWN_AXES:
        figure = ax.figure.figure
        across, down = figure.get_size_inches()
        if where == "right":
            figure.set_size_inches(across + max(0, width - room), max(down, height + 0.7))
        else:
            figure.set_size_inches(max(across, width + 0.2), down + max(0, height - _ROOM_BELOW))
    return legend


def _legend(ax: Axes, entries: Sequence[tuple[Artist, str]], where: str, columns: int) -> Legend:
    placement: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.02, 1)}
    if where == "below":
        under_axis_label = ax.transAxes + ScaledTranslation(0, -0.55, ax.figure.dpi_scale_trans)
        placement = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under_axis_label}
    # The labels go in afterwards, because matplotlib may drop an entry whose label starts with an underscore.
    handles, blanks = [handle for handle, _ in entries], [" "] * len(entries)
    legend = ax.legend(
        handles,
        blanks,
        ncols=columns,
        frameon=False,
        fontsize=FONT_SIZE,
        handlelength=2.6,
        borderaxespad=0,
        **placement,
    )
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)
        literal(text)
    return legend


def plain_ticks(axis: Axis) -> None:
    """Show each tick's whole value, with thousands separators and no offset or multiplier in a corner."""
    if axis.get_scale() == "linear":
        axis.set_major_locator(MaxNLocator(nbins=7 if isinstance(axis, XAxis) else 9, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(_PlainFormatter())


def figure_bytes(figure: Figure, path: Path) -> bytes:
    """Render a figure in the format that the extension of `path` names. The same plot gives the same bytes."""
    suffix = extension(path, _WITHOUT_DATES)
    output = io.BytesIO()
    # The salt fixes the ids in an SVG; journals refuse matplotlib's default Type 3 fonts.
    with mpl.rc_context({"svg.hashsalt": "markov-cea", "pdf.fonttype": 42}):
        figure.savefig(output, format=suffix[1:], dpi=_DPI, metadata=_WITHOUT_DATES[suffix])
    return output.getvalue()


def plot_bytes(ax: Axes, path: Path) -> bytes:
    """Render the figure of `ax` as `figure_bytes` does, and then close it."""
    import matplotlib.pyplot as plt

    figure = cast(Figure, ax.figure)
    try:
        if _IS_OFF_SCREEN.get() and (engine := figure.get_layout_engine()):
            # To lay the figure out itself, `savefig` would draw everything twice.
            figure.set_dpi(_DPI)
            engine.execute(figure)
            figure.set_layout_engine(None)
        return figure_bytes(figure, path)
    finally:
        plt.close(figure)


class _PlainFormatter(Formatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        noise = 1e-13 * max(map(abs, values), default=0)
        ticks = [0.0 if abs(value) < noise else float(value) for value in values]
        exact = next((n for n in range(10) if all(abs(round(tick, n) - tick) <= noise for tick in ticks)), None)
        texts = column_texts(ticks) if exact is None or noise > 1 else [f"{tick:,.{exact}f}" for tick in ticks]
        return [self.fix_minus(text) for text in texts]


@cache
def _fallback_family(character: str) -> str | None:
    """Find an installed font for a character that matplotlib's own font lacks."""
    if character.isascii() or _has_glyph(font_manager.findfont("DejaVu Sans"), character):
        return None
    # "Last Resort" has a placeholder for every character.
    fonts = [
        font for font in font_manager.fontManager.ttflist if "lastresort" not in font.name.lower().replace(" ", "")
    ]
    fonts.sort(key=lambda font: ("Sans" not in font.name, "Mono" in font.name, font.name))
    return next((font.name for font in fonts if _has_glyph(font.fname, character)), None)


def _has_glyph(font_file: str, character: str) -> bool:
    try:
        return bool(font_manager.get_font(font_file).get_char_index(ord(character)))
    except (OSError, RuntimeError):  # removed since matplotlib listed it, or not readable
        return False
