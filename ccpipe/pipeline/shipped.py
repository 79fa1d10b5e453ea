"""Where the workflow, its configs and its examples are: in the package, or in a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# pyproject.toml copies them into the wheel, laid out as they are in a checkout.
ROOT = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parent
CONFIG = Path("config/config.yaml")
"""A project's config, from the project's folder."""
