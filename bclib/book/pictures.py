"""Figures and source code as HTML that reads the same in JupyterLab and in the built book."""

import ast
import base64
import html
import inspect
import io
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import PIL.Image
import pygments
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

DPI = 150
CSS_PIXELS_PER_INCH = 96


@dataclass(frozen=True)
class Panel:
    """A figure that has been drawn: its image as a data address, its size in inches, and its titles."""

    address: str
    width: float
    height: float
    title: str


Part = Figure | Panel | str
Parts = Part | Sequence[Part]


@dataclass(frozen=True, repr=False)
class Display:
    """HTML for a notebook, with the one line that stands for it among the stored text outputs."""

    markup: str
    summary: str

    def _repr_html_(self) -> str:
        return self.markup

    def __repr__(self) -> str:
        return f"[{self.summary}]"


def pixels(figure: Figure) -> PIL.Image.Image:
    """Draw a figure at the book's resolution."""
    pyplot.close(figure)  # or a notebook would show a figure made by pyplot twice
    figure.set_dpi(DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return PIL.Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba()).convert("RGB")


def panel(figure: Figure) -> Panel:
    """Draw a figure once, so that many frames can use it."""
    buffer = io.BytesIO()
    pixels(figure).save(buffer, "webp", quality=88, method=2)
    address = "data:image/webp;base64," + base64.b64encode(buffer.getvalue()).decode()
    titles = "; ".join(filter(None, (axes.get_title() for axes in figure.axes)))
    return Panel(address, figure.get_figwidth(), figure.get_figheight(), titles)


def picture(parts: Parts, alt: str) -> str:
    """Return HTML for a row of figures that wraps on a narrow screen. A string is set as a line of text."""
    items = []
    for part in [parts] if isinstance(parts, Part) else parts:
        if isinstance(part, str):
            style = "flex:1 0 100%;min-width:0;text-align:center;white-space:pre-wrap;line-height:1.4"
            items.append(f'<div style="{style}">{html.escape(part)}</div>')
            continue
        if not isinstance(part, Figure | Panel):
            raise ValueError(f"a picture is made of matplotlib figures and strings, not of {type(part).__name__}")
        drawn = part if isinstance(part, Panel) else panel(part)
        width = drawn.width * CSS_PIXELS_PER_INCH
        style = (
            f"flex:{width:.0f} 1 {0.8 * width:.0f}px;width:0;min-width:0;max-width:min(100%,{1.3 * width:.0f}px);"
            f"aspect-ratio:{drawn.width:g}/{drawn.height:g};margin:0;border-radius:4px"
        )
        description = html.escape(f"{alt} ({drawn.title})" if drawn.title else alt)
        items.append(f'<img alt="{description}" style="{style}" src="{drawn.address}">')
    row = "display:flex;flex-wrap:wrap;gap:4px;justify-content:center;align-items:center"
    return f'<div class="bc-picture" style="{row}">{"".join(items)}</div>'


def description(alt: str) -> str:
    """Return the line under a picture in JupyterLab, which does not show the book's captions."""
    if not alt.strip():
        raise ValueError("alt is empty: say in a sentence what the picture shows")
    return f'<div class="bc-description" style="text-align:center;line-height:1.4"><em>{html.escape(alt)}</em></div>'


def show(parts: Parts, *, alt: str) -> Display:
    """Show figures side by side, or one under another where the screen is narrow.

    Parameters
    ----------
    parts : figure, or list of figures and strings
        A string is set as a line of text.
    alt : str
        What the picture shows, in one sentence of plain text.
    """
    return Display(picture(parts, alt) + description(alt), f"picture: {alt}")


def source(definition: Callable[..., object]) -> Display:
    """Show the library's own source of a function or class, without its docstring."""
    definition = getattr(definition, "py_func", definition)  # numba keeps the Python function there
    text = textwrap.dedent(inspect.getsource(definition))
    lines = text.splitlines()
    node = ast.parse(text).body[0]
    if isinstance(node, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node):
        del lines[node.body[0].lineno - 1 : node.body[0].end_lineno]
    code = pygments.highlight("\n".join(lines), PythonLexer(), HtmlFormatter())
    name = f"{definition.__module__}.{definition.__qualname__}"
    return Display(f'<div class="bc-source tex2jax_ignore mathjax_ignore">{code}</div>', f"source of {name}")
