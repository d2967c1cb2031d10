"""Fills in templates. Everything that is not the template's own text is escaped."""

from functools import cache
from typing import Any
from urllib.parse import urlencode

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from consumer.http.html import drawing
from consumer.values.ring_state import summary
from consumer.values.text import counted, printable
from consumer.values.times import utc_text as when

_UNITS = {"days": 86_400_000, "hours": 3_600_000, "minutes": 60_000, "seconds": 1000}


def render(template: str, **values: Any) -> str:
    """Return the HTML of the template of this name, which is given without `.html`."""
    return _environment().get_template(f"{template}.html").render(**values)


def script() -> str:
    """Return the pages' only script, which a content security policy names by its hash."""
    return _environment().get_template("script.js").render()


def lasting(milliseconds: float) -> str:
    """Return a duration such as `36 hours`, in the largest unit that fits at least twice."""
    for unit, size in _UNITS.items():
        if milliseconds >= 2 * size:
            return f"{milliseconds / size:,.0f} {unit}"
    return f"{milliseconds:,.0f} ms"


def _link(page: str, **query: object) -> str:
    """Return a page's URL, with a query of the values that are not None.

    Ids go in the query, where one such as `..` cannot change the path.
    """
    given = {name: value for name, value in query.items() if value is not None}
    return f"{page}?{urlencode(given)}" if given else page


def _shown(value: Any) -> Any:
    """Escape the control characters in a value that a template prints, unless it is markup."""
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"when": when, "lasting": lasting, "n": "{:,.0f}".format}
    environment.filters |= {"counted": counted, "colour": drawing.colour_of, "drawn": drawing.draw}
    environment.filters["summary"] = summary
    environment.globals |= {"link": _link, "width": drawing.WIDTH, "height": drawing.HEIGHT}
    return environment
