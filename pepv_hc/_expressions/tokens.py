"""Splitting an expression from Python, Julia, MATLAB or Maple into tokens."""

import re
import sys
import unicodedata
from collections.abc import Iterator
from fractions import Fraction

from pepv_hc._errors import InputError
from pepv_hc._expressions.limits import MAX_DIGITS
from pepv_hc._expressions.names import canonical, plain_letters, quoted

# The kind ("number", "name", "end" or the operator itself), the text, and where it starts.
Token = tuple[str, str, int]

_MODULES = (
    "np|numpy|math|cmath|mpmath|mp|sympy|sym|sp|scipy|special|emath|Base|MathConstants"
    "|SpecialFunctions|linalg|LinearAlgebra"
)
_TOKEN = re.compile(
    rf"""
      (?P<number> (?: [0-9]+ (?:\.[0-9]*)? | \.[0-9]+ ) (?:[eE][+-]?[0-9]+)? )
    | (?P<name>
          (?: (?:{_MODULES})\. ){{1,3}} [A-Za-z]\w*
        | π | λ(?=[A-Za-z])
        | [^\W\d]\w* (?: (?<=_)\{{[0-9]+\}} | \[\ *[0-9]+\ *\] )?
      )
    | (?P<operator> \*\* | // | == | \.[*/^(] | \S )
    """,
    re.VERBOSE,
)
_MATLAB_ENTRY = re.compile(r"\b[^\W\d]\w*\([0-9]+\)")
_SPELLINGS = {"**": "^", ".^": "^", ".*": "*", "./": "/", ".(": "(", "==": "="}
_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴-⁹]+")
_CHARACTERS = str.maketrans(
    dict.fromkeys("−–‐‑", "-")
    | dict.fromkeys("·⋅×∗∙", "*")
    | dict.fromkeys("\u200b\ufeff", " ")
    | {"∕": "/", "∣": "|", "ℯ": "(np.e)", "ⅇ": "(np.e)", "ⅈ": "(1j)"}
)
_VULGAR = re.compile("[¼-¾⅐-⅞]")
_RAISED = re.compile("[ʰ-˿ᴬ-ᶿ⁰-ₜªº]")


def normalised(text: str) -> str:
    """The text with its typographic characters in plain form."""
    if not text.isascii():
        text = _SUPERSCRIPTS.sub(lambda match: f"^({plain_letters(match[0])})", text)
        # Their plain forms would mean something else: 2ᶻ is not 2z.
        if odd := _VULGAR.search(text) or _RAISED.search(re.sub("[₀-₉]", "", text)):
            name = unicodedata.name(odd[0], "").lower()
            raise InputError(f"cannot read the character {odd[0]!r} ({name}); use ^ and / instead")
        text = plain_letters(text.translate(_CHARACTERS)).translate(_CHARACTERS)
    return text.strip().removesuffix(";")


def tokens(text: str) -> Iterator[Token]:
    for match in _TOKEN.finditer(text):
        kind, word = match.lastgroup or "", match[0]
        yield (_SPELLINGS.get(word, word) if kind == "operator" else kind), word, match.start()
    while True:
        yield "end", "", len(text)


def names_in(text: str) -> set[str]:
    """The canonical names in a text, be they of unknowns, constants or functions."""
    text = normalised(text)
    words = [match["name"] for match in _TOKEN.finditer(text) if match["name"]]
    return set(map(canonical, words + _MATLAB_ENTRY.findall(text)))


def literal(word: str) -> Fraction:
    """The exact value of a decimal literal."""
    if len(word) > MAX_DIGITS:
        raise InputError(f"a number has more than {MAX_DIGITS} digits; round it")
    if not word.lower().partition("e")[0].strip("0."):
        return Fraction(0)
    # Checked first, since the exact value of 1e999999999 would fill the memory.
    if not sys.float_info.min <= float(word) <= sys.float_info.max:
        raise InputError(
            f"{quoted(word)} is outside the range of double precision; rescale the problem"
        )
    return Fraction(int(word)) if word.isdigit() else Fraction(word)
