"""Reading users' files, and writing ours without losing any."""

import codecs
import os
import re
import shutil
from itertools import pairwise
from pathlib import Path

from bench.errors import InputError, RecordError
from bench.formats import notices

PathLike = str | os.PathLike[str]

MAX_CONFIG_BYTES = 1 << 20
MAX_DATA_BYTES = 256 << 20
MAX_TABLE_BYTES = 64 << 20
MAX_ROWS = 200_001
"""Of a Touchstone file or a CSV table."""
MAX_LINES = 1_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(data: bytes) -> str:
    """Text in whichever encoding an editor or an instrument saved it."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:2000]
    if head.count(0) > len(head) // 4:
        return data.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        text = data.decode("utf-8", errors="replace")
    # UTF-8 with a stray byte still has more good characters beyond ASCII than bad ones.
    if len(text) - len(text.encode("ascii", errors="ignore")) > 2 * text.count("\ufffd"):
        return text
    return data.decode(_code_page(data), errors="replace")


def _code_page(data: bytes) -> str:
    """Cyrillic words are runs of high bytes; Western text has them singly."""
    high = [byte >= 0x80 for byte in data[: 1 << 16]]
    in_runs = sum(a and b for a, b in pairwise(high))
    if in_runs <= sum(high) / 2:
        return "cp1252"
    vowels = "оеаи"
    pages = ("cp1251", "cp866", "koi8-r")
    return max(pages, key=lambda page: sum(data.count(v.encode(page)) for v in vowels))


def read_text(path: Path, limit: int = MAX_CONFIG_BYTES) -> str:
    """The file's text, with line feeds for line ends."""
    try:
        with path.open("rb") as file:
            data = b"" if os.fstat(file.fileno()).st_size > limit else file.read(limit + 1)
            too_large = len(data) > limit or (not data and bool(file.read(1)))
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the name") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Name a readable file") from None
    if too_large:
        raise InputError(f"{path}: larger than {limit >> 20} MB, the limit for this kind of file")
    try:
        text = decode(data)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text.rstrip("\0\x1a") or text == "\0":
        raise InputError(f"{path}: this is not a text file. Save it as plain text")
    return text.rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")


def is_unicode(path: Path) -> bool:
    """Whether a file that was just read says its encoding, so that none was guessed."""
    try:
        data = path.read_bytes() if path.is_file() else b""
        if 0 not in data and not data.startswith(tuple(mark for mark, _ in _MARKS)):
            data.decode("utf-8")
    except (OSError, UnicodeDecodeError):
        return False
    return True


def note_guess(path: Path, text: str) -> None:
    """Warn if letters of this text, which was read from that file, rest on a guessed code page."""
    word = None if text.isascii() else re.search(r"\w{0,40}[^\0-\x7f]+\w*", text)
    if word and not is_unicode(path):
        notices.give(
            f"{path}: it is not UTF-8, so {word[0][:40]!r} is a guess. Save the file as UTF-8"
        )


def read_lines(path: Path) -> list[str]:
    """The lines of a Touchstone file or a CSV table."""
    text = read_text(path, MAX_TABLE_BYTES)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{path}: more than {MAX_LINES} lines, the limit. Save fewer points")
    return text.replace("\ufeff", "").split("\n")


def kind_of(path: Path) -> str | None:
    """``folder``, ``file`` or None. A name that cannot exist is left for the reader to refuse."""
    try:
        return "folder" if path.is_dir() else "file" if path.exists() else None
    except OSError:
        return None


def check_unused(folder: Path) -> None:
    """Refuse a folder that holds anything, before work that would end up there."""
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder}: it exists already. Name a new or empty folder")
    except (OSError, ValueError) as error:
        raise InputError(f"{folder}: cannot be used ({error}). Name another folder") from None


def create_folder(folder: Path) -> Path:
    check_unused(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be created ({error.strerror}). Name another folder"
        ) from None
    return folder


def unused_name(path: Path) -> Path:
    """The path itself, or the first of ``path-2``, ``path-3``… that does not exist."""
    candidate, number = path, 1
    while candidate.exists():
        number += 1
        candidate = path.with_name(f"{path.name}-{number}")
    return candidate


def replace_text(path: Path, text: str) -> None:
    """Write so that a crash leaves the old content or the new, never a part."""
    draft = path.with_name(path.name + ".part")
    try:
        with draft.open("w", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise RecordError(
            f"{path}: cannot be written ({error.strerror}). Free some space"
        ) from None


def create_text(path: Path, text: str) -> None:
    """Write a file that must not exist yet."""
    try:
        with path.open("x", encoding="utf-8", newline="") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path}: it exists already. Name a new file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Name another") from None


def check_absent(path: Path) -> None:
    """Refuse a file that exists, or has no folder to go in, before work that would end up there."""
    if os.path.lexists(path):
        raise InputError(f"{path}: it exists already. Name a new file")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}. Create it first")


def copy(source: Path, target: Path) -> None:
    try:
        shutil.copyfile(source, target)
    except OSError as error:
        raise RecordError(
            f"{target}: cannot be written ({error.strerror}). Free some space"
        ) from None
