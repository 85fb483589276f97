"""Reading a user's file within limits, and writing one without losing another."""

import codecs
import gzip
import io
import os
import secrets
import shutil
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

PathName = str | os.PathLike[str]
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def contents(file: IO[bytes], name: str, limit: int, remedy: str) -> bytes:
    """A file's bytes, decompressed if it is gzipped. One over the limit is refused."""
    file = file if file.seekable() else io.BytesIO(file.read(limit + 1))
    zipped, size, blocks = file.read(2) == b"\x1f\x8b", file.seek(0, io.SEEK_END), []
    if zipped and size > 18:  # its last bytes give its size, though only modulo 4 GiB
        file.seek(-4, io.SEEK_END)
        claimed = int.from_bytes(file.read(), "little")
        if claimed <= 1040 * size:  # no gzip file shrinks more
            size = max(size, claimed)
    file.seek(0)
    if size <= limit and not zipped:
        return file.read()
    if size <= limit:
        try:
            source, size = gzip.GzipFile(fileobj=file), 0
            while size <= limit and (block := source.read(1 << 24)):
                blocks.append(block)
                size += len(block)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise ValueError(f"{name!r} is a damaged gzip file: {error}.") from None
    if size > limit:
        raise ValueError(f"{name!r} holds more than {limit:,} bytes; {remedy}.")
    return b"".join(blocks)


def in_utf8(data: bytes, encoding: str | None = None) -> tuple[bytes, bool]:
    """Text in UTF-8 with plain line ends, and whether it had to be guessed to be Windows-1252."""
    guessed, start = False, data[:2000]
    if encoding is None:
        encoding = next((name for mark, name in MARKS.items() if data.startswith(mark)), None)
    if encoding is None and start.count(0) > len(start) / 4:  # UTF-16 with no mark
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        if encoding or not data.isascii():
            data = data.decode(encoding or "utf-8").encode()
    except LookupError:
        raise ValueError(f"encoding must be a name such as 'cp1251', not {encoding!r}.") from None
    except UnicodeError as error:
        if encoding:
            raise ValueError(
                f"the file is not {encoding} text ({error}); check encoding."
            ) from None
        data, guessed = data.decode("cp1252", "replace").encode(), True
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, guessed


def require_free(path: PathName, overwrite: bool, remedy: str = "overwrite=True") -> Path:
    """Where a file may be written: in a folder that exists, and over nothing unless asked."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a file, not {path!r:.60}.")
    target = Path(os.path.realpath(os.path.expanduser(path)))
    if target.exists() and not target.is_file():
        raise IsADirectoryError(f"{os.fspath(path)!r} is not an ordinary file; give a file's name.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"the folder of {os.fspath(path)!r} does not exist.")
    if not overwrite and target.exists() and target.stat().st_size:
        raise FileExistsError(f"{os.fspath(path)!r} exists; choose another name, or use {remedy}.")
    return target


@contextmanager
def atomically(path: PathName, overwrite: bool) -> Iterator[IO[bytes]]:
    """A file that takes its name only once it is complete."""
    target = require_free(path, overwrite)
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            if target.exists():  # before anything is written, since it may be private
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, require_free(path, overwrite))
    finally:
        draft.unlink(missing_ok=True)


def as_csv(frame: Any) -> bytes:
    """A table for a spreadsheet. An apostrophe goes before text that would run as a formula."""

    def text(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if risky else cell

    return frame.astype(object).map(text).to_csv(index=False).encode("utf-8-sig")
