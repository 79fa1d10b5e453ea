"""Reading a user's file with a clear error, and writing outputs whole or not at all."""

import os
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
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
    except (OSError, ValueError) as error:  # A path with a zero byte in it gives a ValueError.
        cause = getattr(error, "strerror", error)
        raise InputError(f"{str(path)[:200]}: cannot be read: {cause}.") from None
    if too_large or len(content) > limit:
        raise InputError(f"{path}: larger than the limit of {limit // 10**6} MB for such a file.")
    return content


def is_same_file(path: Path | None, other: Path | None) -> bool:
    try:
        return bool(path and other and path.samefile(other))
    except (OSError, ValueError):
        return False


@contextmanager
def making_folder(folder: Path) -> Iterator[None]:
    """Make it and its parents, and remove those again that a failed block leaves empty."""
    missing = [each for each in (folder, *folder.parents) if not os.path.lexists(each)]
    try:
        with _reporting_failure(folder):
            folder.mkdir(parents=True, exist_ok=True)
        yield
    except BaseException:
        for each in missing:
            with suppress(OSError):
                each.rmdir()
        raise


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block finishes."""
    target = Path(path)
    scratch = target.parent / f".{uuid.uuid4().hex}{target.suffix}"
    with _reporting_failure(path), making_folder(target.parent):
        if target.is_dir():
            raise InputError(f"{path}: cannot be written: it is a folder. Give a file's name.")
        try:
            yield scratch
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write several files, none of which appears until all are written."""
    with ExitStack() as stack:
        for path, content in contents.items():
            scratch = stack.enter_context(atomic(path))
            if isinstance(content, bytes):
                scratch.write_bytes(content)
            else:
                scratch.write_text(content, encoding="utf-8")


def write_text(path: PathLike, text: str) -> None:
    write_files({Path(path): text})


@contextmanager
def setting_aside(folder: Path, paths: Iterable[Path]) -> Iterator[Path | None]:
    """Move what exists of these to folder/earlier-N, and move them back if the block fails."""
    existing = [path for path in paths if path.exists()]
    if not existing:
        yield None
        return
    numbers = (path.name.removeprefix("earlier-") for path in folder.glob("earlier-*"))
    aside = folder / f"earlier-{max(map(int, filter(str.isdecimal, numbers)), default=0) + 1}"
    with ExitStack() as undo:
        for path in existing:
            kept = aside / path.relative_to(folder)
            undo.enter_context(making_folder(kept.parent))
            with _reporting_failure(folder):
                undo.callback(path.rename(kept).replace, path)
        yield aside
        undo.pop_all()


@contextmanager
def _reporting_failure(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
