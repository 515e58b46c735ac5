"""HTML from the templates. Everything put into a page is escaped, and figures are embedded as images."""

from base64 import b64encode
from collections.abc import Mapping
from io import BytesIO
from typing import TYPE_CHECKING, Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from railyield.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TEMPLATES = Environment(
    loader=PackageLoader("railyield.reporting"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


OPEN_FIGURES = 2  # the rest are folded under their titles


class Image(NamedTuple):
    name: str
    title: str
    caption: str
    svg: str


def page(template: str, parts: Mapping[str, Any], figures: Mapping[str, "Figure"], **more: Any) -> str:
    images = [_image(name, figure) for name, figure in figures.items()]
    return TEMPLATES.get_template(template).render(
        **parts, **more, images=images, open_figures=OPEN_FIGURES, version=__version__
    )


def _image(name: str, figure: "Figure") -> Image:
    """The title moves from the figure to the page, where it shows even when the figure is folded."""
    title = figure.get_suptitle()
    figure.suptitle("")
    return Image(name, title, getattr(figure, "caption", ""), _svg(figure))


def _svg(figure: "Figure") -> str:
    """The browser sets an SVG's text, so names in any script show without a font here."""
    image = BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return b64encode(image.getvalue()).decode()
