"""The templates. Every value is escaped, and none can reorder the text around it."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from starlette.responses import HTMLResponse

from setoff.portal import words

_UNSEEN = re.compile("[\x00-\x08\x0b\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def render(template: str, values: Mapping[str, Any], status: int = 200) -> HTMLResponse:
    return HTMLResponse(_environment().get_template(template).render(values), status)


def refusal_page(status: int, title: str, problems: Sequence[str], home: str = "") -> HTMLResponse:
    """Shows nothing of any seat."""
    return render("refusal.html", {"title": title, "problems": problems, "home": home}, status)


def _shown(value: object) -> object:
    if isinstance(value, str) and not isinstance(value, Markup):
        return _UNSEEN.sub("\ufffd", value)
    return "" if value is None else value


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("setoff.portal"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    named = (words.money, words.number, words.counted, words.day, words.moment, words.plainly)
    environment.filters |= {function.__name__: function for function in named}
    environment.globals["words"] = words
    return environment
