"""The one place that reads users' text: compression, encodings, line ends, size limits and numbers."""

import bz2
import codecs
import gzip
import lzma
import os
import re
import zipfile
import zlib
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from itertools import accumulate, chain
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...kernels.arrays import Floats
from ...mission.errors import InputError

MEGABYTE = 1_000_000
MAX_LINE_CHARACTERS = 100_000
MAX_PREAMBLE_LINES, MAX_PREAMBLE_CHARACTERS = 1000, 200_000  # of titles and comments, above the data
COMMENT_MARKS = ("#", "%", "!", "//")
UNDECODED = "\N{REPLACEMENT CHARACTER}"

_DECOMPRESSORS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    b"BZh": bz2.open,
}
_ZIP_MAGIC = b"PK\x03\x04"
_NOT_A_MEMBER = re.compile(r"/$|^__MACOSX/|(^|/)\.DS_Store$")
_MAX_COMPRESSIONS = 2  # such as a zip of a .gz
_BLOCK_BYTES = 2**20
# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKED_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SNIFFED_BYTES = 200
_DOS_END_OF_FILE = b"\x1a"
_QUOTED_CHARACTERS = 40
_FILLER = ' \t\xa0,;"-=|:`'  # a line of nothing else is an empty spreadsheet row or a ruler
_SPREADSHEET_ERROR = r"N/A|(?:DIV/0|VALUE|REF|NUM|NULL)!|NAME\?"
_COMMENT = re.compile(f"#(?!{_SPREADSHEET_ERROR}).*")
_MISSING_VALUE = re.compile(f"#?(?:{_SPREADSHEET_ERROR}|NA|NULL|NONE)", re.IGNORECASE)
_BLANKS = {"", "-", "--", "?", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none"}
_WORD = re.compile(r'[^\s;,|"]+')
# Fortran exponents, decimal commas and the typographic minus. Python alone would read 1_0 as 10.
_NUMBER_SPELLINGS = str.maketrans("dD,\N{MINUS SIGN}_", "ee.-?")


def line_error(path: Path | str, line: int, cause: str) -> InputError:
    return InputError(f"{path}, line {line}: {cause}")


def quoted(text: str) -> str:
    """A piece of a file, made short and printable for a message."""
    return repr(text[:_QUOTED_CHARACTERS] + ("..." if len(text) > _QUOTED_CHARACTERS else ""))


def read_text(path: Path | str, limit_bytes: int = MEGABYTE) -> str:
    return b"".join(read_blocks(path, limit_bytes, limit_bytes)).decode()


def read_lines(path: Path | str, limit_bytes: int, limit_lines: int) -> list[str]:
    """Line k is item k − 1. The last item is empty if the file ends with a line break."""
    return list(lines_of(path, read_blocks(path, limit_bytes, limit_lines)))


def read_blocks(path: Path | str, limit_bytes: int, limit_lines: int) -> deque[bytes]:
    """The file's text in pieces, with LF line ends. The limits hold before and after decompression.

    It is read whole before any of it is parsed, so that a file past a limit is refused quickly. It is kept as
    UTF-8, since Python's own text takes four bytes for every character once it holds an emoji.
    """
    blocks: deque[bytes] = deque()
    lines, size, held = 0, 0, ""
    for text in _decoded(_byte_blocks(path, limit_bytes)):
        text = held + text.replace("\N{ZERO WIDTH NO-BREAK SPACE}", "")
        held = "\r" * min(len(text) - len(text.rstrip("\r")), 2)  # its LF may be in the next block
        text = text.removesuffix(held)
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        if "\0" in text:
            line = lines + text.count("\n", 0, text.index("\0")) + 1
            raise line_error(path, line, "binary data where text should be")
        if (lines := lines + text.count("\n")) > limit_lines:
            raise InputError(f"{path}: more than the limit of {limit_lines:,} lines")
        if text:
            blocks.append(text.encode())
            if (size := size + len(blocks[-1])) > limit_bytes:
                raise _too_large(path, limit_bytes)
    blocks.append((blocks.pop() if blocks else b"").removesuffix(_DOS_END_OF_FILE) + b"\n" * len(held))
    return blocks


def lines_of(path: Path | str, blocks: deque[bytes]) -> Iterator[str]:
    """Uses the blocks up, so that a large file's memory is freed as it is parsed."""
    count, unfinished = 0, ""
    while blocks:
        lines = (unfinished + blocks.popleft().decode()).split("\n")
        if len(longest := max(lines, key=len)) > MAX_LINE_CHARACTERS:
            cause = f"longer than the limit of {MAX_LINE_CHARACTERS:,} characters"
            raise line_error(path, count + lines.index(longest) + 1, cause)
        unfinished = lines.pop()
        count += len(lines)
        yield from lines
    yield unfinished


def top_lines(lines: Sequence[str]) -> Sequence[str]:
    """Those in which the data must start. Telling titles from rows is slow."""
    ends = list(accumulate(map(len, lines[:MAX_PREAMBLE_LINES])))
    return lines[: bisect_right(ends, MAX_PREAMBLE_CHARACTERS)]


def has_content(line: str) -> bool:
    """Whether it is neither blank nor a comment."""
    content = uncommented(line).lstrip(_FILLER)
    return bool(content) and (content[0] == "#" or not content.startswith(COMMENT_MARKS))


def uncommented(line: str) -> str:
    """Up to a #, unless that starts a spreadsheet's error, such as #N/A."""
    return _COMMENT.sub("", line) if "#" in line else line


def is_value(word: str) -> bool:
    """A number, or the mark of a missing one. Either tells a row from a title."""
    return is_number(word) or bool(_MISSING_VALUE.fullmatch(word))


def count_values(line: str) -> int:
    return sum(map(is_value, words_of(line)))


def is_blank(cell: str) -> bool:
    """Empty, or a mark that a program writes for no value. A spreadsheet's error is a bad value instead."""
    return cell.strip().lower() in _BLANKS


def words_of(line: str) -> list[str]:
    return _WORD.findall(line)


def is_number(word: str) -> bool:
    try:
        float(word.translate(_NUMBER_SPELLINGS))
    except ValueError:
        return False
    return True


def parse_numbers(words: Sequence[str]) -> Floats:
    """The words' values, with NaN for a word that is not a number."""
    if not words:
        return np.empty(0)
    text = "\0".join(words)
    respelt = text.translate(_NUMBER_SPELLINGS)
    plain = words if respelt == text else respelt.split("\0")
    try:
        return np.fromiter(map(float, plain), np.float64, len(plain))
    except ValueError:
        return np.array([float(word) if is_number(word) else np.nan for word in plain])


def _too_large(path: Path | str, limit_bytes: int) -> InputError:
    return InputError(f"{path}: larger than the limit of {limit_bytes / MEGABYTE:,g} MB of text")


def _byte_blocks(path: Path | str, limit_bytes: int) -> Iterator[bytes]:
    try:
        with ExitStack() as held:
            file: Any = held.enter_context(open(path, "rb"))
            if os.fstat(file.fileno()).st_size > limit_bytes:
                raise _too_large(path, limit_bytes)
            for _ in range(_MAX_COMPRESSIONS):
                start = file.peek(_SNIFFED_BYTES)
                if start.startswith(_ZIP_MAGIC):
                    file = held.enter_context(_only_member(path, file))
                elif magic := next(filter(start.startswith, _DECOMPRESSORS), None):
                    file = held.enter_context(_DECOMPRESSORS[magic](file))
            size = 0
            while block := file.read(_BLOCK_BYTES):
                if (size := size + len(block)) > limit_bytes:
                    raise _too_large(path, limit_bytes)
                yield block
    except (EOFError, lzma.LZMAError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: the compressed data is damaged or cut off") from error
    except (OSError, RuntimeError, ValueError) as error:  # the last two are zipfile's, as for a password
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', '') or error}") from error


def _only_member(path: Path | str, file: IO[bytes]) -> IO[bytes]:
    archive = zipfile.ZipFile(file)
    names = [name for name in archive.namelist() if not _NOT_A_MEMBER.search(name)]
    if {"[Content_Types].xml", "mimetype"}.intersection(names):
        raise InputError(f"{path}: a workbook; save its sheet as CSV")
    if len(names) != 1:
        raise InputError(f"{path}: a zip archive of {len(names)} files; unpack the one that is meant")
    return archive.open(names[0])


def _decoded(blocks: Iterator[bytes]) -> Iterator[str]:
    """A legacy code page does no harm in titles and comments. In a number, `UNDECODED` is an error."""
    first = next(blocks, b"")
    return codecs.iterdecode(chain([first], blocks), _encoding(first), errors="replace")


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKED_ENCODINGS.items():
        if content.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows as a zero in every other byte.
    even, odd = content[0:_SNIFFED_BYTES:2], content[1:_SNIFFED_BYTES:2]
    if 0 not in even and 2 * odd.count(0) > len(odd):
        return "utf-16-le"
    if 0 not in odd and 2 * even.count(0) > len(even):
        return "utf-16-be"
    return "utf-8"
