"""Finds the columns that --column and --valid name.

A number names a column by its position from 1, if the file has that many columns. Anything else is
a heading.
"""

import re
from collections.abc import Sequence
from functools import partial

from fhtcore.checks import check_integer, counted, spelled
from fhtcore.errors import BadValue

from .reading import LONGEST_NAME, Options, Unreadable, listed, quoted

Column = str | int | Sequence[str | int] | None


def parse_columns(given: Column) -> tuple[str | int, ...]:
    """Returns the one column that --column names, or its two columns for I and Q.

    A name in double quotes is always a heading, even if it is a number or holds a comma.
    """
    if given is None:
        return ()
    if isinstance(given, str):
        parts = re.findall(r'\s*"[^"]*"\s*|[^,]+', given)
        items: Sequence[str | int] = (
            parts if len(parts) == 2 and ",".join(parts) == given else [given]
        )
    else:
        items = given if isinstance(given, Sequence) else [given]
    if len(items) not in (1, 2) or "" in items:
        raise BadValue(f"column must be one heading or number, or two for I and Q, not {given!r}")
    return tuple(map(_number_or_heading, items))


def parse_valid(given: Column) -> tuple[str | int, ...] | None:
    """Returns the columns that --valid names. The word "none" names no column."""
    if given is None:
        return None
    if isinstance(given, str):
        if given.strip().lower() == "none":
            return ()
        parts = re.findall(r'\s*"[^"]*"\s*|[^,]+', given)
        items: Sequence[str | int] = parts if ",".join(parts) == given else []
    else:
        items = given if isinstance(given, Sequence) else [given]
    if not items or any(isinstance(item, str) and not item.strip() for item in items):
        raise BadValue(
            f"{spelled('valid')} must be headings or numbers of columns, or none, not {given!r}"
        )
    return tuple(
        _number_or_heading(item) if isinstance(item, str) else check_integer("valid", item, 0)
        for item in items
    )


def _number_or_heading(item: str | int) -> str | int:
    if not isinstance(item, str):
        return check_integer("column", item, 0)
    text = item.strip()
    if re.fullmatch(r"[0-9]{1,18}", text):
        return int(text)
    return text[1:-1] if re.fullmatch(r'".*"', text) else text


def find_columns(options: Options, headings: Sequence[str], count: int) -> list[int]:
    """Returns the indices, from 0, of the columns that --column names among ``count`` columns."""
    wanted, whole = options.column, options.column_text.strip()
    if len(wanted) == 2 and whole.lower() in map(str.lower, headings):
        wanted = (whole,)
    return [find_column(column, headings, count) for column in wanted]


def find_valid_columns(options: Options, headings: Sequence[str], count: int) -> list[int]:
    """Returns the indices, from 0, of the columns that --valid names."""
    return [find_column(each, headings, count, "--valid") for each in options.valid or ()]


def only_other_column(others: Sequence[int]) -> list[int]:
    """Returns the one column that is left for the samples when --valid comes without --column."""
    if len(others) != 1:
        raise Unreadable("--valid needs --column here, to say which column holds the samples")
    return list(others)


def find_column(
    wanted: str | int, headings: Sequence[str], count: int, flag: str = "--column"
) -> int:
    if isinstance(wanted, int):
        if 1 <= wanted <= count:
            return wanted - 1
        if str(wanted) not in headings:
            raise Unreadable(
                f"it has {counted(count, 'column')}, numbered from 1, so {flag} cannot be {wanted}"
            )
        wanted = str(wanted)
    # The closest kind of match decides, so a bus is preferred to its single bits.
    for matches in (
        lambda heading: heading == wanted,
        lambda heading: heading.lower() == wanted.lower(),
        partial(_is_named, name=wanted, with_bits=False),
        partial(_is_named, name=wanted, with_bits=True),
    ):
        found = [at for at, heading in enumerate(headings) if matches(heading)]
        if len(found) == 1:
            return found[0]
        if found:
            raise Unreadable(f"several columns are headed {quoted(wanted)}; give {flag} a number")
    if not headings:
        raise Unreadable(
            f"it has no header, so no column is headed {quoted(wanted)}; "
            f"give {flag} a number" + (", or two for I and Q" if flag == "--column" else "")
        )
    raise Unreadable(f"no column is headed {quoted(wanted)}; its headings are {listed(headings)}")


def _is_named(heading: str, name: str, *, with_bits: bool) -> bool:
    """Returns whether every part that ``name`` gives matches the heading.

    A name may leave out the start of the path, the last of the brackets, or all the brackets before
    a unit. It may leave out the index of a single bit only ``with_bits``.
    """
    (path, brackets, is_formula), (given_path, given, gives_more) = map(_parts, (heading, name))
    if path[-len(given_path) :] != given_path or gives_more or (given and is_formula):
        return False
    if not with_bits and any(each.isdigit() for each in brackets[len(given) :]):
        return False
    return given == brackets[: len(given)] or (given == brackets[-1:] and not given[0].isdigit())


def _parts(heading: str) -> tuple[list[str], list[str], bool]:
    """Splits a heading into a path that ends in its name, and what its brackets hold after that.

    Also returns whether other text follows a bracket, as in the formula ``V(a)-V(b)``.
    """
    text = heading.lower().replace("..", ":").lstrip("/|")
    path = re.findall(r"^[^\s(]*[/|]|^", text)[0]
    name, *rest = re.split(r"[\[(\])]", text.removeprefix(path))
    steps = [*re.split("[/|]", path)[:-1], name.strip()]
    return steps, [each.strip() for each in rest[::2]], bool("".join(rest[1::2]).strip())


def rival_heading_notes(
    options: Options, headings: Sequence[str], picked: Sequence[int]
) -> list[str]:
    """Returns a warning for each number in --column that is also another column's heading."""
    return [
        f"read column {wanted}, counting from 1; for the one headed {wanted}, "
        f"""give --column '"{wanted}"'"""
        for wanted, at in zip(options.column, picked, strict=False)
        if wanted == at + 1 and str(wanted) in [*headings[:at], *headings[at + 1 :]]
    ]


def unused_valid_notes(options: Options, headings: Sequence[str]) -> list[str]:
    """Returns a warning if every row is kept, although one of these columns may mark the beats."""
    if not headings or options.valid is not None:
        return []
    shown = listed(headings, LONGEST_NAME)
    return [f"kept every row; if {shown} marks the rows that hold samples, give --valid"]
