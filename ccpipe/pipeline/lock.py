"""One run at a time in a folder."""

import sys
from contextlib import suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout


def claim(path: Path) -> BaseFileLock:
    """It is held while the result lives. The system frees it if the process is killed."""
    lock = FileLock(path, blocking=False)
    # Some cluster file systems have no such locks; profiles/slurm keeps Snakemake's own.
    with suppress(OSError, NotImplementedError):
        try:
            lock.acquire()
        except Timeout:
            sys.exit("Another run is working in this folder. Wait for it to end, or stop it.")
    return lock
