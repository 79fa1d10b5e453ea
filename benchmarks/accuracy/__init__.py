"""Trials of accuracy. Each fits one record, and returns its figures by name."""

from functools import partial
from typing import Any

import ccpipe

Outcome = dict[str, Any]

score = partial(ccpipe.validate, instruments="ideal")
"""A test record is scored as it stands."""
