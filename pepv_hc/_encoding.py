"""Text that the console can print, whatever its encoding."""

import sys
import unicodedata


def for_console(text: str) -> str:
    """With what stdout cannot encode spelled out or escaped, as λ on a console in cp1252."""
    encoding = getattr(sys.stdout, "encoding", None)
    if text.isascii() or not isinstance(encoding, str):
        return text
    return "".join(c if c.encode(encoding, "ignore") else _in_ascii(c) for c in text)


def _in_ascii(character: str) -> str:
    match unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split():
        case ["GREEK", "SMALL", "LETTER", name]:
            return name.lower()
        case ["GREEK", "CAPITAL", "LETTER", name]:
            return name.capitalize()
    return character.encode("ascii", "backslashreplace").decode()
