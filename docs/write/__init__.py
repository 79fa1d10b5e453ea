"""The pages of the manual that are written from the code and from the tables of measurements."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from docs.write import measurements, reference

TEMPLATES = Path(__file__).with_name("templates")
DOCS = TEMPLATES.parents[1]


def pages() -> dict[Path, str]:
    """Each page's text, by its path."""
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES), undefined=StrictUndefined, keep_trailing_newline=True
    )
    environment.globals |= vars(reference) | vars(measurements)
    return {
        DOCS / name: f"<!-- `make docs` writes this from docs/write/templates/{name}. -->\n"
        + environment.get_template(name).render()
        for name in environment.list_templates()
    }
