"""The one place where users' text files are opened and decoded."""

import logging
from pathlib import Path

from ..errors import InputError

MAX_TEXT_BYTES = 4 << 20


def read_text(path: Path, what: str, limit: int = MAX_TEXT_BYTES) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends."""
    try:
        with path.open("rb") as file:
            raw = file.read(limit + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {what} {path}: {reason}") from None
    if len(raw) > limit:
        raise InputError(f"{what} {path} is larger than {limit >> 20} MB")
    for encoding in _encodings(raw):
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if encoding == "cp1252":  # nothing in a file tells one legacy code page from another
                logging.getLogger("polarshape").warning(
                    "%s is not UTF-8 and was read as Windows-1252: save it as UTF-8", path
                )
            text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
            return text.lstrip("\ufeff").rstrip("\x1a")
    raise InputError(f"{what} {path} is not a text file")


def looks_like_text(head: bytes) -> bool:
    """Whether a file's first bytes are mostly ASCII, without control characters."""
    text = head.decode(_encodings(head)[0], "ignore").rstrip("\x1a")
    plain = sum(char.isascii() for char in text)
    return 2 * plain > len(text) and all(char >= " " or char.isspace() for char in text)


def _encodings(raw: bytes) -> tuple[str, ...]:
    if raw.startswith((b"\xff\xfe\0\0", b"\0\0\xfe\xff")):
        return ("utf-32",)
    if raw.startswith((b"\xff\xfe", b"\xfe\xff")):
        return ("utf-16",)
    if b"\0" in raw[:2]:  # UTF-16 without its mark: these files start with an ASCII character
        return ("utf-16-be" if raw[0] == 0 else "utf-16-le",)
    return ("utf-8", "cp1252")
