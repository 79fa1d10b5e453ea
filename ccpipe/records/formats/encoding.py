"""Which encoding a text file has."""

import codecs
import io
import re

from ccpipe.errors import InputError

_HEAD_BYTES = 2**20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "gb18030", "cp932", "cp949", "cp950"]


def detect_encoding(content: bytes, source: str) -> str:
    head = content[:_HEAD_BYTES]
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if head.rstrip(b"\0").count(0) > len(head) / 500 + 4:
        return _unmarked_utf16(head, source)
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return _code_page(head)
    return "utf-8"


def open_text(content: bytes, encoding: str) -> io.TextIOWrapper:
    """The text with every kind of line end as a newline, decoded only as it is read."""
    return io.TextIOWrapper(io.BytesIO(content), encoding, errors="replace")


def without_padding(content: bytes, encoding: str, source: str) -> bytes:
    """A logger that loses power leaves zero bytes. At the end they are harmless."""
    if encoding.startswith(("utf-16", "utf-32")):
        return content
    content = content.rstrip(b"\0\x1a")
    if (zero := content.find(0)) >= 0:
        line = content.count(b"\n", 0, zero) + 1
        raise InputError(
            f"{source}, line {line}: a zero byte, so this is not a text file, or a damaged one. "
            "Remove the line, or export the record again."
        )
    return content


def _unmarked_utf16(head: bytes, source: str) -> str:
    for encoding, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        if head[high::2].count(0) > 0.4 * len(head) and head[low::2].count(0) < 0.01 * len(head):
            return encoding
    raise InputError(
        f"{source}: not a text file, nor another format that ccpipe reads. "
        "Save the record as CSV, xlsx, .mat, .npz, Parquet, .lvm or .tdms."
    )


def _code_page(head: bytes) -> str:
    """Digits are the same in every code page, so a wrong guess can only misspell a name."""
    # Western text has accents here and there, and only other scripts have whole words of them.
    worded = [line for line in head.splitlines() if re.search(rb"[\x80-\xff]{4}", line)]
    if worded:
        from charset_normalizer import from_bytes

        if guess := from_bytes(b"\n".join(worded[:50]), cp_isolation=_OTHER_SCRIPTS).best():
            return guess.encoding
    return "cp1252"
