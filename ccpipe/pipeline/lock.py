"""One run at a time in a folder."""

import fcntl
import sys
from pathlib import Path
from typing import IO


def claim(path: Path) -> IO[str]:
    """Hold a lock while the returned file is open. The system frees it if the process is killed."""
    file = path.open("w")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        sys.exit("Another run is working in this folder. Wait for it to end, or stop it.")
    except OSError:
        pass  # Some cluster file systems have no such locks; profiles/slurm keeps Snakemake's own.
    return file
