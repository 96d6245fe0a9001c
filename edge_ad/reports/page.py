"""Filling a template and writing it as one self-contained page."""

from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from edge_ad import __version__
from edge_ad._atomic import write_atomically
from edge_ad._clock import local_time
from edge_ad._text import visible
from edge_ad.reports.destination import PAGE


def write_page(path: Path, template: str, **values: object) -> None:
    """Write all of the page or nothing."""
    html = render_page(template, **values)
    PAGE.check(path)  # again, since the work may have taken hours
    write_atomically(path, html)


def render_page(template: str, **values: object) -> bytes:
    """`template` extends base.html; every value stays text."""
    environment = Environment(
        loader=PackageLoader("edge_ad.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_as_text,
        lstrip_blocks=True,
    )
    environment.filters["css"] = _css_string
    html = environment.get_template(template).render(
        version=__version__, written=f"{local_time():%Y-%m-%d %H:%M}", **values
    )
    return html.encode(errors="backslashreplace")


def _css_string(text: str) -> Markup:
    """A string for a style sheet, in which nothing but letters and digits stands for itself."""
    spelt = (c if c.isascii() and c.isalnum() else f"\\{ord(c):06x}" for c in visible(text))
    return Markup(f'"{"".join(spelt)}"')


def _as_text(value: object) -> object:
    return visible(value) if isinstance(value, str) and not isinstance(value, Markup) else value
