"""One run at a time in a folder."""

from contextlib import suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from ccpipe.errors import InputError


def claim(path: Path) -> BaseFileLock:
    """It is held while the result lives. The system frees it if the process is killed.

    Where the file system has no locks, filelock takes the file itself for one, and that outlives
    a kill. Where it refuses them, nothing is held; profiles/slurm keeps Snakemake's own.
    """
    lock = FileLock(path, blocking=False)
    with suppress(OSError, NotImplementedError):
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                "Another run is working in this folder. Wait for it to end, or stop it. If there "
                f"is none, one was killed: delete {path.absolute()}."
            ) from None
    return lock
