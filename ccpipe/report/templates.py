"""What every page's template is given."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ccpipe.assessment.verdict import Fit
from ccpipe.report import facts, web
from ccpipe.report.findings import findings
from ccpipe.report.text import describe_curves, number
from ccpipe.version import __version__


def render(template: str, fit: Fit | None, **context: Any) -> str:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        facts=facts,
        findings=findings,
        number=number,
        descriptions=describe_curves,
        library=web.library,
        version=__version__,
    )
    page = environment.get_template(template).render(fit=fit, **context)
    # A file's name can hold bytes that are not text in any encoding.
    return page.encode(errors="replace").decode()
