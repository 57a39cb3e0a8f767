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
from contextlib import contextmanager, nullcontext
from typing import IO, Any

from fsos_maxsat.errors import InputError
from fsos_maxsat.problems import limits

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


@contextmanager
def unpacking(path: str, lookahead: int) -> Iterator[tuple[IO[bytes], int | None]]:
    """A file of any size as a stream, unpacked if need be, and its size as stored if that is
    below `lookahead`. A pipe shows its size only by being read."""
    try:
        with nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as raw:
            head = raw.read(lookahead)
            unpack = next((u for magic, (_, u) in _PACKERS.items() if head.startswith(magic)), None)
            stream = io.BufferedReader(_Rejoined(head, raw), _CHUNK)
            yield unpack(stream) if unpack else stream, len(head) if len(head) < lookahead else None
    except (EOFError, OSError, lzma.LZMAError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or "the packed data is damaged or cut short"
        raise InputError(f"cannot be read: {cause}", path) from None


class _Rejoined(io.RawIOBase):
    """The bytes already taken from a stream, and then the rest of it."""

    def __init__(self, head: bytes, rest: Any) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._head.readinto(buffer) or self._rest.readinto1(buffer)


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
