"""Turning a drawing into an image that a page can embed."""

import base64
import io
import re
import threading
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

# Blue and orange stay apart under colour blindness. templates/style.css has the same values.
AD_COLOUR, CONTROL_COLOUR = "#b8500c", "#1f66a8"
INK, GREY, PALE = "#1d242b", "#5b6672", "#dde2e7"
LEANING = LinearSegmentedColormap.from_list("leaning", [CONTROL_COLOUR, "#f4f4f2", AD_COLOUR])

COLUMN_INCHES = 4.0  # one column of a page, and about the width of a phone

_DRAWING = threading.Lock()  # matplotlib has one style for all threads
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a label with $ in it stays text
    "svg.fonttype": "none",  # the browser has more scripts than matplotlib's one font
    "svg.hashsalt": "edge-ad",
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans"],
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "legend.frameon": False,
}


class Image(NamedTuple):
    """An SVG as a data URI, and what it shows for those who cannot see it."""

    uri: str
    alt: str


def embed(
    draw: Callable[[Axes], object], alt: str, *, height: float, width: float = COLUMN_INCHES
) -> Image:
    """Call `draw` on fresh axes in the pages' style, whatever the user's own. Sizes are inches.

    Text from a user must pass through `visible` first, since SVG cannot hold all characters.
    """
    svg = io.BytesIO()
    with _DRAWING, style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure((width, height), layout="constrained")
        draw(figure.add_subplot())
        figure.savefig(svg, format="svg", dpi=80, metadata={"Date": None, "Creator": None})
    content = re.sub(rb'd="M [^"]{2000,}"', _coarser, svg.getvalue())
    return Image(f"data:image/svg+xml;base64,{base64.b64encode(content).decode()}", alt)


def _coarser(path: re.Match[bytes]) -> bytes:
    """A long line to a tenth of a point, which halves its size."""
    return re.sub(rb"(\.\d)\d+", rb"\1", path[0]).replace(b" \nL ", b"L")
