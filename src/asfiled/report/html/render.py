"""Fills the templates, as a whole page or as a fragment for a notebook."""

from base64 import b64encode
from functools import cache
from hashlib import sha256
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from asfiled.files.output import replacing
from asfiled.model.errors import printable
from asfiled.rating.working import one_line
from asfiled.report.html import wording
from asfiled.report.verification import MEANINGS


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # A direction override in users' text could show a figure's digits in another order.
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters |= {
        "words": wording.words,
        "one_line": one_line,
        "spoken": wording.spoken,
        "sentence": wording.sentence,
        "prose": wording.prose,
        "counted": wording.counted,
        "commas": "{:,}".format,
    }
    environment.globals["MEANINGS"] = MEANINGS
    return environment


def _filled(template: str, **context: object) -> Markup:
    return Markup(_environment().get_template(template).render(context))


def page(template: str, title: str, **context: object) -> str:
    """Its policy allows one style sheet, by its hash, and nothing else."""
    style = _filled("scoped.css") + _filled("page.css")
    digest = b64encode(sha256(style.encode()).digest()).decode()
    body = _filled(template, title=title, notebook=False, **context)
    return str(_filled("page.html", title=title, style=style, digest=digest, body=body))


def fragment(template: str, title: str, **context: object) -> str:
    body = _filled(template, title=title, notebook=True, **context)
    # A notebook's MathJax would otherwise take what lies between two dollar amounts for TeX.
    frame = Markup('<div class="asfiled tex2jax_ignore mathjax_ignore"><style>{}</style>{}</div>')
    return str(frame.format(_filled("scoped.css"), body))


def save(path: Path, html: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(html, "utf-8", errors="replace", newline="\n")
