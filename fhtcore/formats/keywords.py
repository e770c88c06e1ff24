"""Turns the flags in a reader's message into keywords, for a caller in Python."""

import re

from fhtcore.checks import FLAGS

_WORDS = "point|comma|none|hex|bin|bits|decimal|bf16|fp16|low|high"
# Text in quotes comes from the user's file, and is matched only so that it is left alone.
_FLAG = re.compile(
    r"""(?<!\w)(?:'.*?'|".*?")(?!\w)"""
    r"|(?<!\S)--(?P<name>[a-z-]+)"
    rf"""(?: (?:(?P<value>\d+|yes|no|'".*?"')|(?P<word>{_WORDS}))(?!\w))?"""
)
_VALUES = {"yes": "True", "no": "False"}


def for_this_caller(message: str) -> str:
    """Returns ``message`` unchanged in a command. In Python, ``--size 8`` becomes ``size=8``."""
    return message if FLAGS.get() else _FLAG.sub(_as_keyword, message)


def _as_keyword(found: re.Match[str]) -> str:
    if not found["name"]:
        return found[0]
    value = repr(found["word"]) if found["word"] else found["value"] or ""
    return f"{found['name'].replace('-', '_')}={_VALUES.get(value, value)}"
