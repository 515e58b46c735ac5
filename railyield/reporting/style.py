"""The look that all figures share."""

import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from io import BytesIO
from textwrap import fill
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter

from railyield.scenarios.files.text import tidy
from railyield.sim.arrays import Floats

# From the colour-blind-safe palettes of Okabe and Ito, and of Paul Tol.
POLICY_COLOURS = {
    "fixed": "#555555",
    "two-stage": "#E69F00",
    "two-stage-ramp": "#D55E00",
    "load-factor": "#CC79A7",
    "emsr-b": "#999933",
    "bid-price": "#56B4E9",
    "network-dp": "#332288",
    "planned": "#009E73",
    "adaptive": "#0072B2",
    "learning": "#882255",
    "choice-dp": "#44AA99",
    "match": "#CC6677",
    "current": "#8C510A",
    "advice": "#AA4499",
}
OTHER_COLOURS = ("#117733", "#997700", "#6699CC", "#EE99AA", "#DDCC77", "#88CCEE", "#663333")
GAIN, LOSS, NEUTRAL, RULE = "#2166AC", "#B2182B", "#8A94A0", "#C8CED6"
EAST_ASIAN_FONTS = (
    "Noto Sans CJK SC",
    "Noto Sans CJK JP",
    "Microsoft YaHei",
    "PingFang SC",
    "WenQuanYi Zen Hei",
)
WIDTH = 9.5  # inches
Mark = Literal["dot", "line", "dotted", "dashed", "band"]
MARKS: dict[Mark, dict[str, Any]] = {
    "dot": {"marker": "o", "linestyle": "", "markersize": 5},
    "line": {"linewidth": 1.5},
    "dotted": {"linestyle": ":"},
    "dashed": {"linestyle": "--"},
    "band": {"linewidth": 9, "alpha": 0.3, "solid_capstyle": "butt"},
}
INTERVAL: dict[str, tuple[Mark, str]] = {"95% interval": ("band", NEUTRAL)}

_settings_lock = threading.RLock()  # Matplotlib's settings are global, and the lab draws from threads


@cache
def _settings() -> dict[Any, Any]:
    from matplotlib.font_manager import fontManager

    installed = {font.name for font in fontManager.ttflist}
    return {
        "font.family": [
            "DejaVu Sans",
            *(name for name in EAST_ASIAN_FONTS if name in installed),
            "sans-serif",
        ],
        "font.size": 10,
        "text.parse_math": False,  # a name such as $x$ stays text
        "text.usetex": False,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 10,
        "axes.axisbelow": True,
        "axes.formatter.useoffset": False,
        "grid.color": "#E6E9ED",
        "legend.frameon": False,
        "svg.fonttype": "none",
        "svg.hashsalt": "railyield",
    }


@contextmanager
def styled() -> Iterator[None]:
    with _settings_lock, mpl.rc_context(_settings()), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class Chart(Figure):
    """A figure that keeps its look when saved, shows in a notebook, and hands back its `data`."""

    data: pd.DataFrame
    caption: str

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with styled():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        """With the caption, which a report sets in its own text."""
        image, caption = BytesIO(), self.text(0.01, 0, fill(self.caption, 140), va="top", fontsize=8.5)
        caption.set_parse_math(False)
        self.savefig(image, format="png", dpi=90, bbox_inches="tight")
        caption.remove()
        return image.getvalue()


def chart(
    title: str,
    caption: str,
    data: pd.DataFrame,
    height: float = 3.8,
    panels: int = 1,
    across: int = 4,
    **shared: Any,
) -> tuple[Chart, list[Axes]]:
    """A figure with `panels` axes, in rows of at most `across`, each row `height` inches tall."""
    rows = -(-panels // across)
    across = -(-panels // rows)
    figure = Chart(figsize=(WIDTH, 0.9 + (height - 0.9) * rows), layout="constrained")
    figure.data, figure.caption = data, caption
    figure.suptitle(fill(title, 88), x=0.01, ha="left", fontsize=12, fontweight="bold")
    axes = list(figure.subplots(rows, across, squeeze=False, **shared).flat)
    for k in range(panels, len(axes)):
        axes[k].remove()
        axes[k - across].tick_params(labelbottom=True)
    return figure, axes[:panels]


def short(name: object, width: int = 28) -> str:
    """A name that leaves room for the plot."""
    text = tidy(str(name))
    return text if len(text) <= width else f"{text[: width - 1]}…"


def colours(policies: Sequence[str]) -> dict[str, str]:
    """Each policy's colour. A built-in has the same one everywhere."""
    others = [name for name in policies if name not in POLICY_COLOURS]
    return {
        name: POLICY_COLOURS.get(name) or OTHER_COLOURS[others.index(name) % len(OTHER_COLOURS)]
        for name in policies
    }


def legend(figure: Figure, entries: dict[str, str], marks: dict[str, tuple[Mark, str]] | None = None) -> None:
    """A legend to the right of the panels: names and colours, and then any other marks, each with its colour."""
    handles = [Line2D([], [], color=colour, linewidth=3) for colour in entries.values()]
    handles += [Line2D([], [], color=colour, **MARKS[mark]) for mark, colour in (marks or {}).values()]
    names = [short(name, 22).replace("_", "\u200b_", 1) for name in (*entries, *(marks or ()))]
    figure.legend(handles, names, loc="outside right center")


def money(label: str, currency: str) -> str:
    return f"{label} ({currency})" if currency else label


def thousands(axis: Any) -> None:
    """Tick labels with thousands separators."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 6) + 0:,.12g}".replace("-", "−")))


def name_ticks(axis: Any, names: Sequence[object], most: int = 40, offset: float = 0, **text: Any) -> None:
    """Label the places 0, 1, … with names, skipping some if there are more than `most`."""
    places = range(0, len(names), -(-len(names) // most))
    axis.set_ticks([k + offset for k in places], [short(names[k], 22) for k in places], **text)


def heat_map(axes: Axes, values: Floats, labels: Any = None, **look: Any) -> Any:
    """Cells coloured by `values`, with `labels` written in them where they are given."""
    image = axes.imshow(values, aspect="auto", interpolation="none", **look)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    for (row, column), label in np.ndenumerate(labels) if labels is not None else ():
        if np.isfinite(values[row, column]):
            label_cell(axes, (column, row), label, image.to_rgba(values[row, column]))
    return image


def label_cell(axes: Axes, middle: Any, label: str, colour: Any) -> None:
    """Write in a cell of this colour, in white if it is dark."""
    ink = "white" if np.dot(colour[:3], (0.3, 0.59, 0.11)) < 0.5 else "black"
    axes.text(middle[0], middle[1], label, ha="center", va="center", fontsize=8.5, color=ink)


def diverging(values: Floats) -> dict[str, Any]:
    """Blue above zero and red below."""
    reach = float(np.abs(np.nan_to_num(values)).max()) or 1.0
    return {"cmap": "RdBu", "vmin": -reach, "vmax": reach}
