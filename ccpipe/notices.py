"""The library logs and warns. The command line and the workflow show what it logs on stderr."""

import logging
import sys
import warnings
from typing import TextIO


class _Printer(logging.Handler):
    def __init__(self, stream: TextIO | None) -> None:
        super().__init__()
        self.stream = stream

    def emit(self, record: logging.LogRecord) -> None:
        # Looked up each time, since a progress bar stands in for stderr while it runs.
        print(record.getMessage(), file=self.stream or sys.stderr, flush=True)


def show_notices(stream: TextIO | None = None) -> None:
    logger = logging.getLogger("ccpipe")
    logger.setLevel(logging.INFO)
    logger.handlers = [_Printer(stream)]
    warnings.formatwarning = lambda message, *_: f"Warning: {message}\n"


def warn(message: str) -> None:
    warnings.warn(message, stacklevel=4)


def warn_of_part(call: str, left_out: str, whole: str) -> None:
    """For a call that knows only x and ẋ, on a model that has more states."""
    warn(f"{call} leaves out the model's {left_out}. For the whole state, use {whole}.")


def percent(share: float, decimals: int = 0) -> str:
    """Of a share that may be vast, such as an error that the data do not bound."""
    return f"{share:.{decimals}%}" if share < 9.99 else "over 999%"
