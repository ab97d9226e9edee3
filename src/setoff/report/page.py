"""Parts as one HTML file.

The file asks for nothing from outside, and the same parts give the same bytes. All text is escaped here. Its
one script and one style sheet are allowed by their hashes, in a policy that the file carries.
"""

import base64
import hashlib
import json
import re
from collections.abc import Sequence
from contextlib import AbstractContextManager
from html import escape
from pathlib import Path

from setoff.formats.staging import staged_file
from setoff.model.errors import InputError
from setoff.report.blocks import Block, Figure, Heatmap, Part, Table, Text, Tiles

_ASSETS = Path(__file__).parent / "assets"
_SCRIPTS = (
    "vendor/chart.umd.min.js",
    *(f"vendor/d3-{name}.min.js" for name in ("dispatch", "quadtree", "timer", "force")),
    *("elements.js", "charts.js", "network.js", "parties.js", "start.js"),
)
# Every release starts a report with these bytes, by which later ones know it.
_OPENING = (
    '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><meta name="generator" content="setoff">'
)
_POLICY = '<meta http-equiv="Content-Security-Policy" content="'
_SHADES = 5
_ROOMY = 8


def render(title: str, subtitle: str, parts: Sequence[Part], synthetic: bool = False) -> bytes:
    script = ";\n".join((_ASSETS / name).read_text("utf-8") for name in _SCRIPTS)
    style = (_ASSETS / "report.css").read_text("utf-8")
    policy = (
        f"default-src 'none'; script-src '{_digest(script)}'; style-src '{_digest(style)}'; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )
    contents = (f'<a href="#part-{number}">{escape(part.name)}</a>' for number, part in enumerate(parts, 1))
    lines = [
        f'{_OPENING}{_POLICY}{policy}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<link rel="icon" href="data:,">',
        f"{_tag('title', title)}\n<style>{style}</style>\n</head>\n<body>\n<header>",
        _tag("h1", title) + (_tag("span", "Synthetic data", "badge") if synthetic else ""),
        _tag("p", subtitle),
        f"<nav>{''.join(contents)}</nav>" if len(parts) > 1 else "",
        "</header>\n<main>",
        _tag("noscript", "The charts and the table of parties need JavaScript."),
    ]
    for number, part in enumerate(parts, 1):
        lines += [
            f'<section id="part-{number}">',
            _tag("h2", part.title),
            *map(_block, part.blocks),
            "</section>",
        ]
    lines.append(f"</main>\n<script>{script}</script>\n</body>\n</html>\n")
    return "\n".join(lines).encode()


def content_security_policy(page: bytes) -> str:
    """The policy to send as a header with a stored report, which may be of an earlier release."""
    found = re.match(re.escape(_OPENING + _POLICY).encode() + rb'([ !#-~]+)">', page)
    if found is None:
        raise InputError("This is not a setoff report.")
    return found[1].decode()


def report_file(target: Path) -> AbstractContextManager[Path]:
    """A path whose content takes the place of `target`, which may be an earlier report and nothing else."""
    return staged_file(target, _is_report)


def _is_report(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_OPENING)) == _OPENING.encode()


def _digest(text: str) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()


def _tag(name: str, text: str, css_class: str = "") -> str:
    opening = f'{name} class="{css_class}"' if css_class else name
    return f"<{opening}>{escape(text, quote=False)}</{name}>"


def _block(block: Block) -> str:
    match block:
        case Text(text, "heading"):
            return _tag("h3", text)
        case Text(text, role):
            return _tag("p", text, role)
        case Tiles(figures):
            tiles = (
                _tag("dt", label) + _tag("dd", value) + _tag("dd", note, "note")
                for label, value, note in figures
            )
            return f'<dl class="tiles"><div>{"</div><div>".join(tiles)}</div></dl>'
        case Table(title, header, rows, labels, more):
            classes = ["words"] * labels + [""] * (len(header) - labels)
            body = ["".join(map(_tag, ["td"] * len(row), row, classes)) for row in rows]
            rest = _tag("p", f"And {more:,} more, which --json lists.", "note") if more else ""
            return _table(title, "".join(map(_tag, ["th"] * len(header), header, classes)), body) + rest
        case Heatmap():
            return _heatmap(block)
        case Figure(kind, title, data, caption):
            # With every "<" spelt as an escape, no text can end the element.
            text = json.dumps(data, ensure_ascii=False, separators=(",", ":"), default=float).replace(
                "<", "\\u003c"
            )
            return (
                f'<figure data-kind="{kind}">{_tag("h4", title) if title else ""}<div class="drawing"></div>'
                f'<script type="application/json">{text}</script>{_tag("figcaption", caption)}</figure>'
            )
    raise AssertionError(block)


def _table(title: str, header: str, rows: Sequence[str], css_class: str = "plain") -> str:
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return (
        f'<div class="table">{_tag("h4", title) if title else ""}<table class="{css_class}">'
        f"<thead><tr>{header}</tr></thead><tbody>{body}</tbody></table></div>"
    )


def _heatmap(block: Heatmap) -> str:
    """Shades go by the counts off the diagonal."""
    most = max((n for i, row in enumerate(block.counts) for j, n in enumerate(row) if i != j), default=0) or 1
    rows = [
        _tag("th", name, "words")
        + "".join(
            _tag("td", f"{n:,}", "own" if i == j else f"shade-{-(-n * _SHADES // most)}")
            for j, n in enumerate(counts)
        )
        for i, (name, counts) in enumerate(zip(block.names, block.counts, strict=True))
    ]
    header = "<td></td>" + "".join(f"<th>{_tag('span', name)}</th>" for name in block.names)
    return _table(block.title, header, rows, "heatmap crowded" if len(rows) > _ROOMY else "heatmap")
