"""numba's cache on disk, made safe to share and safe to lose."""

import hashlib
import logging
from contextlib import suppress
from functools import cache
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

from ccpipe.kernel_fingerprint import fingerprint

logger = logging.getLogger(__name__)


class KernelCache(FunctionCache):
    """numba numbers the entries of one index, so two kinds of processor that compile at once can
    take the same number, and one then loads the other's code. Here each entry has its own index.

    An entry is stale once anything that reaches the kernel has changed.
    """

    def __init__(self, kernel: Dispatcher) -> None:
        super().__init__(kernel.py_func)
        self.kernel = kernel

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            self._open(signature, context.codegen())
            # numba's own method would first import all that it needs to compile, which takes a
            # fifth of a second. Compiled code needs only its allocator.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # A damaged pickle raises errors of every kind.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            self._open(signature, compiled.codegen)
            super().save_overload(signature, compiled)
        except Exception as error:
            _warn_once(getattr(error, "strerror", None) or type(error).__name__)

    def _open(self, signature: Any, codegen: Any) -> None:
        entry = hashlib.sha256(f"{signature}{codegen.magic_tuple()}".encode()).hexdigest()[:12]
        name, stamp = f"{self._impl.filename_base}.{entry}", fingerprint(self.kernel, signature)
        self._cache_file = IndexDataCacheFile(self.cache_path, name, stamp)


@cache
def _warn_once(cause: str) -> None:
    logger.warning(
        f"The compiled kernels cannot be kept ({cause}), so the next run compiles them again. "
        "Set NUMBA_CACHE_DIR to a folder with room."
    )
