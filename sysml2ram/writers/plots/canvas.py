"""The look that all plots share, and their bytes."""

from __future__ import annotations

import io
import re
import textwrap
import threading
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

from sysml2ram.writers.outline import one_line

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STYLE: dict[str, Any] = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "sysml2ram",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.grid": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.w_pad": 0.08,
    "grid.color": "0.9",
    "lines.markersize": 4,
}
# Okabe and Ito's colours, which stay distinct to colour-blind readers.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
# Matplotlib's settings and Python's warning filters are the process's, so drawings take turns.
_DRAWING = threading.Lock()


def inline(drawing: Callable[[], Figure]) -> str:
    """SVG to put into HTML."""
    text = saved(drawing, "svg").decode()
    return re.sub(
        r'(?s)<metadata>.*?</metadata>|(?<=<g) id="[^"]*"', "", text[text.index("<svg") :]
    )


def saved(drawing: Callable[[], Figure], format: Literal["svg", "png"]) -> bytes:
    """The drawing as an image file.

    The same drawing gives the same bytes, whatever the user's Matplotlib settings.
    """
    image = io.BytesIO()
    metadata = {"Date": None, "Creator": None} if format == "svg" else {"Software": None}
    with _DRAWING:
        from matplotlib import style

        with style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            drawing().savefig(image, format=format, dpi=130, metadata=metadata)
    return image.getvalue()


def wrapped(text: str, letters: int) -> str:
    return textwrap.fill(one_line(text), letters, max_lines=3, placeholder=" ...")
