"""The one place where a path becomes bytes, and bytes become text."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from typing import IO, Any, cast

from fsos_maxsat.problems import limits
from fsos_maxsat.problems.errors import InputError

_CHUNK = 2**22
_PACKERS: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh": ("bzip2", bz2.open),
    b"\xfd7zXZ\x00": ("xz", lzma.open),
}
_UNREAD_PACKERS = {b"PK\x03\x04": "zip", b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7z"}
# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TYPOGRAPHY = {"\r\n": "\n", "\r": "\n", "\xa0": " ", "\u2212": "-", "\ufeff": "", "\x1a": ""}


def read_text(path: str) -> str:
    """The text of a file, or of standard input for `-`, with every line ending in `\\n`."""
    return decode(read_bytes(path), path)


def read_bytes(path: str) -> bytes:
    """The content of a file, unpacked if it is gzip, bzip2 or xz."""
    return unpacked(read_raw(path), path)


def read_raw(path: str) -> bytes:
    try:
        if path == "-":
            data = _read_all(sys.stdin.buffer, path)
        else:
            _check_size(os.stat(path).st_size, path)
            with open(path, "rb") as stream:
                data = _read_all(stream, path)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    return data


def unpacked(data: bytes, path: str) -> bytes:
    for magic, (packer, unpack) in _PACKERS.items():
        if data.startswith(magic):
            _check_packed(unpack(io.BytesIO(data)), packer, path)
            return unpack(io.BytesIO(data)).read()
    for magic, packer in _UNREAD_PACKERS.items():
        if data.startswith(magic):
            raise InputError(f"a {packer} archive: unpack it, or use gzip, bzip2 or xz", path, 1)
    return data


def read_lines(path: str) -> Iterator[bytes]:
    """The lines of a file of any size, unpacked if need be, without holding more than one."""
    try:
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as raw:
            head = cast(io.BufferedReader, raw).peek(8)
            unpack = next((u for magic, (_, u) in _PACKERS.items() if head.startswith(magic)), None)
            stream = unpack(raw) if unpack else raw
            while line := _read_line(stream, path):
                yield line
    except (EOFError, OSError, lzma.LZMAError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or "the packed data is damaged or cut short"
        raise InputError(f"cannot be read: {cause}", path) from None


def _read_line(stream: IO[bytes], path: str) -> bytes:
    line = io.BytesIO()
    while chunk := stream.readline(_CHUNK):
        line.write(chunk)
        _check_size(line.tell(), path)
        if b"\0" in chunk:
            raise InputError("binary data or UTF-16 where UTF-8 text was expected", path)
        if chunk.endswith(b"\n"):
            break
    return line.getvalue()


def decode(data: bytes, path: str) -> str:
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise InputError(f"broken {encoding.upper()} text", path, line) from None
        # Numbers and keywords are ASCII in every code page, so the choice affects comments only.
        text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    for fancy, plain in _TYPOGRAPHY.items():
        text = text.replace(fancy, plain)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError("binary data where text was expected", path, line)
    return text if text.endswith("\n") else text + "\n"


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    zeros = [byte == 0 for byte in data[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else "utf-8"


def _read_all(stream: IO[bytes], path: str) -> bytes:
    data = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        data.write(chunk)
        _check_size(data.tell(), path)
    return data.getvalue()


def _check_packed(stream: Any, packer: str, path: str) -> None:
    """Unpack once without keeping anything, so that an oversized file costs no memory."""
    size, line = 0, 1
    try:
        while chunk := stream.read1(_CHUNK):
            size += len(chunk)
            line += chunk.count(b"\n")
            _check_size(size, path)
    except (EOFError, OSError, lzma.LZMAError, zlib.error):
        raise InputError(f"the {packer} data is damaged or cut short", path, line) from None


def _check_size(size: int, path: str) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(f"larger than the limit of {limits.FILE_BYTES:,} bytes unpacked", path)
