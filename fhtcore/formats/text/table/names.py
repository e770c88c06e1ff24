"""The headings that give a column a role, and the marks that programs write for a missing value."""

import re
from collections.abc import Sequence

INDEX_NAME = re.compile(
    r"|(?:index|idx|id|frame|block|row|n|k|no|nr|t|time|timestamp|unnamed)(?![a-z_]|\s*\d).*",
    re.IGNORECASE,
)
TIME_NAME = re.compile(
    r"(?:t|(?:(?:elapsed|relative|sample)[ _]?)?time(?:stamps?|s)?|date(?:time)?|seconds?|secs?)"
    r"(?:(?:[\W_]+|(?-i:(?<=[a-z])(?=[A-Z])))(?!\d)[^\W\d_]+)*\W*",
    re.IGNORECASE,
)
MISSING = re.compile(
    r"[-+]?(?:nan|na|n/a|null|none|inf|infinity|true|false|#.*|\W+)", re.IGNORECASE
)
_IQ_WORDS = {
    ("i", "q"),
    ("re", "im"),
    ("real", "imag"),
    ("real", "imaginary"),
    ("inphase", "quadrature"),
}


def is_axis(heading: str) -> bool:
    return bool(TIME_NAME.fullmatch(heading) or INDEX_NAME.fullmatch(heading))


def order_of_i_and_q(headings: Sequence[str]) -> str:
    """Returns "iq" or "qi" if the last two headings name I and Q, or else an empty string."""
    last = headings[-2:]
    return "iq" if _are_i_and_q(last) else "qi" if _are_i_and_q(last[::-1]) else ""


def _are_i_and_q(headings: Sequence[str]) -> bool:
    """Returns whether two headings differ only in a word that marks them as I and Q."""
    if len(headings) != 2:
        return False
    first, second = (
        re.findall(r"[^\W\d_]+|\d+", re.sub(r"in.phase", "inphase", heading.lower()))
        for heading in headings
    )
    differing = [pair for pair in zip(first, second, strict=False) if pair[0] != pair[1]]
    return len(first) == len(second) and len(differing) == 1 and differing[0] in _IQ_WORDS
