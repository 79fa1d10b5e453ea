"""The library only logs. The command line and the workflow show what it logs on stderr."""

import logging
import sys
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
