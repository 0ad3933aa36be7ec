"""Reading small text files, and writing any file so that a half-written one is never seen."""

from __future__ import annotations

import codecs
import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path

from llpsfs._caveats import Caveat, warn
from llpsfs._errors import InputError, OutputError

PathLike = str | os.PathLike[str]

MAX_TEXT_BYTES = 16 * 2**20

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_path(path: PathLike) -> Path:
    """Return a user's path with "~" expanded, or refuse what is no path."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a path was expected here, not {type(path).__name__}")
    return Path(path).expanduser()


def wide_encoding(head: bytes) -> str | None:
    """Name the UTF-16 or UTF-32 codec that the first bytes of a text file show, if any."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[0:16:2], head[1:16:2]
    if len(odd) >= 2 and all(even) and not any(odd):
        return "utf-16-le"
    if len(odd) >= 2 and all(odd) and not any(even):
        return "utf-16-be"
    return None


def read_text(path: PathLike, max_bytes: int = MAX_TEXT_BYTES) -> str:
    """Read a card or table in UTF-8, UTF-16, UTF-32 or Latin-1, with any line ends."""
    try:
        with as_path(path).open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if len(content) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes / 2**20:g} MiB")
    encoding = wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path}, byte {error.start}: not valid {encoding}") from error
        text = content.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def check_writable(path: PathLike, *, overwrite: bool) -> None:
    """Refuse an output path now, rather than after the work that fills it."""
    target = as_path(path)
    if target.is_dir():
        raise InputError(f"{path}: is a folder, not a file")
    if target.exists() and not overwrite:
        raise InputError(
            f"{path}: already exists; pass overwrite=True or --overwrite to replace it"
        )
    if not target.parent.is_dir():
        raise InputError(f"{path}: the folder {target.parent} does not exist")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"{path}: no permission to write in {target.parent}")


@contextlib.contextmanager
def atomic_path(path: PathLike, *, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it there only if the block succeeds."""
    check_writable(path, overwrite=overwrite)
    target = as_path(path)
    scratch = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        yield scratch
        check_writable(path, overwrite=overwrite)
        scratch.replace(target)
    except (InputError, ChildProcessError):
        raise
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise OutputError(f"{path}: cannot be written: {cause}") from error
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: PathLike, text: str, *, overwrite: bool) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path, overwrite=overwrite) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def check_ending(path: PathLike, content: str, *endings: str, advice: str = "") -> None:
    """Warn of a name that promises another format than the file holds."""
    suffix = as_path(path).suffix.lower()
    if suffix[1:2].isalpha() and suffix not in endings:
        message = f"{path} holds {content}, though its name ends in {suffix}. {advice}"
        warn(Caveat("misleading name", str(path), message.strip()))


def encodable(text: str) -> str:
    """Replace what stands for the bytes of a file name that are not UTF-8."""
    return text.encode(errors="replace").decode()


def csv_text(text: str) -> str:
    """Keep a spreadsheet from running a CSV cell of user text as a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text
