"""Reading a user's file with a clear error, and writing outputs whole or not at all."""

import os
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ccpipe.errors import InputError

PathLike = str | os.PathLike[str]


def read_bytes(path: PathLike, limit: int) -> bytes:
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            too_large = size > limit
            # A pipe has no size, so the read is bounded too. Memory is set aside for the bound.
            content = b"" if too_large else file.read(size or limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if too_large or len(content) > limit:
        raise InputError(f"{path}: larger than the limit of {limit // 10**6} MB for such a file.")
    return content


def is_same_file(path: Path | None, other: Path | None) -> bool:
    return bool(path and other and path.exists() and other.exists() and path.samefile(other))


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block finishes."""
    target = Path(path)
    scratch = target.parent / f".{uuid.uuid4().hex}{target.suffix}"
    if target.is_dir():
        raise InputError(f"{path}: cannot be written: it is a folder. Give a file's name.")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None


def write_texts(texts: Mapping[Path, str]) -> None:
    """Write several files, none of which appears until all are written."""
    with ExitStack() as stack:
        for path, text in texts.items():
            stack.enter_context(atomic(path)).write_text(text, encoding="utf-8")


def write_text(path: PathLike, text: str) -> None:
    write_texts({Path(path): text})


@contextmanager
def setting_aside(folder: Path, paths: Iterable[Path]) -> Iterator[Path | None]:
    """Move the files that exist to folder/earlier-N, and move them back if the block fails."""
    existing = [path for path in paths if path.is_file()]
    if not existing:
        yield None
        return
    numbers = (path.name.removeprefix("earlier-") for path in folder.glob("earlier-*"))
    aside = folder / f"earlier-{max(map(int, filter(str.isdecimal, numbers)), default=0) + 1}"
    with ExitStack() as undo:
        try:
            aside.mkdir()
            undo.callback(aside.rmdir)
            for path in existing:
                undo.callback(path.rename(aside / path.name).replace, path)
        except OSError as error:
            raise InputError(f"{folder}: cannot be written: {error.strerror}.") from None
        yield aside
        undo.pop_all()
