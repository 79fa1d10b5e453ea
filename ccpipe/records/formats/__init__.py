"""One reader a file format. Each imports its library only when it is used."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ccpipe.errors import InputError
from ccpipe.files import PathLike, read_bytes
from ccpipe.records.cells import Notation
from ccpipe.records.formats.delimited import read_delimited
from ccpipe.records.formats.hdf5 import is_hdf5, read_hdf5
from ccpipe.records.formats.json_arrays import read_json
from ccpipe.records.formats.lvm import read_lvm
from ccpipe.records.formats.matlab import read_matlab
from ccpipe.records.formats.mdf import read_mdf
from ccpipe.records.formats.npz import read_npy, read_npz
from ccpipe.records.formats.parquet import read_parquet
from ccpipe.records.formats.tdms import read_tdms
from ccpipe.records.formats.uff import read_uff
from ccpipe.records.formats.wav import read_wav
from ccpipe.records.formats.workbook import read_workbook
from ccpipe.records.limits import MAX_BYTES
from ccpipe.records.table import Table

_BINARY = {
    (b"MATLAB 7.3 MAT", b"MATLAB 7.0 MAT"): read_hdf5,
    (b"MATLAB 5.0 MAT",): read_matlab,
    (b"\x93NUMPY",): read_npy,
    (b"PAR1\x15",): read_parquet,
    (b"TDSm",): read_tdms,
    (b"RIFF", b"RIFX", b"RF64"): read_wav,
    (b"MDF     ", b"UnFinMF "): read_mdf,
}
_TEXT = {
    re.compile(rb" {4}-1 *\r?\n +\d+"): read_uff,
    re.compile(rb'(\xef\xbb\xbf)?\s*(\{\s*"|\[\s*[\[{]|\[[-+.,\deE\s]+\]\s*$)'): read_json,
}
_ARCHIVE, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_REFUSED = {
    (b"<?xml", b"\xef\xbb\xbf<?xml"): "XML, which has no one way to hold samples. Export it as CSV",
    (
        b"<!DOCTYPE",
        b"<!doctype",
        b"<html",
    ): "a web page. Save its table as CSV",
    (b"CDF\x01", b"CDF\x02", b"CDF\x05"): "classic netCDF. Convert it with nccopy -k nc4",
    (b"\x1f\x8b", b"\xfd7zXZ", b"7z\xbc\xaf"): "a compressed archive. Unpack it first",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "a pickle, which is never loaded. Save the record as CSV, .npz or Parquet"
    ),
    (b"# Created by Octave",): "in Octave's own format. Save it with save -v7",
    (b"TDSh",): "the index of a .tdms file. Give the .tdms file itself",
}


def read_table(path: PathLike, notation: Notation | None = None) -> Table:
    content = read_bytes(path, MAX_BYTES)
    with reporting_damage(path):
        return _read(content, str(path), notation)


def is_workbook(content: bytes) -> bool:
    """As far as its first bytes tell."""
    return content.startswith((_ARCHIVE, _OLD_OFFICE))


@contextmanager
def reporting_damage(path: PathLike) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{path}: there is too little memory for it. Save a part of it.") from None
    except Exception as error:
        # The libraries raise errors of every kind on a damaged file.
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(
            f"{path}: cannot be read, and may be damaged ({cause}). Export it again."
        ) from error


def _read(content: bytes, source: str, notation: Notation | None) -> Table:
    """A file's first bytes tell its format, since instruments also call plain text .xls or .dat."""
    for marks, reader in _BINARY.items():
        if content.startswith(marks):
            return reader(content, source)
    if is_hdf5(content):
        return read_hdf5(content, source)
    for marks, what in _REFUSED.items():
        if content.startswith(marks):
            raise InputError(f"{source}: it is {what}.")
    for mark, reader in _TEXT.items():
        if mark.match(content):
            return reader(content, source)
    if content.startswith(_OLD_OFFICE):
        if "EncryptedPackage".encode("utf-16-le") in content:
            raise InputError(f"{source}: it is a workbook with a password. Save it without one.")
        return read_workbook(content, source, notation)
    if content.startswith(_ARCHIVE):
        return _read_archive(content, source, notation)
    # The oldest .mat files have no mark.
    if Path(source).suffix.lower() == ".mat" and b"\0" in content[:4]:
        return read_matlab(content, source)
    if b"LabVIEW Measurement" in content[:32]:
        return read_lvm(content, source, notation)
    return read_delimited(content, source, notation)


def _read_archive(content: bytes, source: str, notation: Notation | None) -> Table:
    names = zipfile.ZipFile(io.BytesIO(content)).namelist()
    if "xl/workbook.xml" in names:
        return read_workbook(content, source, notation)
    if any(name.endswith(".npy") for name in names):
        return read_npz(content, source)
    raise InputError(
        f"{source}: it is an archive, but neither xlsx nor .npz. Unpack it, or save it as xlsx."
    )
