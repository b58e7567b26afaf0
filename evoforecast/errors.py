"""The one error users see, and the wording that messages share."""

import os
import re
import shlex
import sys
import warnings
from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class EvoforecastError(Exception):
    """Something the user can put right. The message says what, where and how."""


class EvoforecastWarning(UserWarning):
    """The result was produced, but there is something the user should know about it."""


def warn(message: str) -> None:
    warnings.warn(message, EvoforecastWarning, stacklevel=1)


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A closing sentence for a message about an unknown name."""
    known = {choice.casefold(): choice for choice in choices}
    if close := get_close_matches(word.casefold(), known, n=1):
        return f"Did you mean {known[close[0]]!r}?"
    return f"Choose from {listed([repr(choice) for choice in known.values()], most=20, last='or')}."


def listed(items: Sequence[str], most: int = 6, last: str = "and") -> str:
    """'a, b and c', cut short when there are many."""
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most} more"
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)


def counted(number: int, noun: str) -> str:
    """'1 day', '2 days'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def cause(error: BaseException) -> str:
    """One line that says why something failed, for a list of failures."""
    text = " ".join(str(error).split())
    return text if isinstance(error, EvoforecastError) else f"{type(error).__name__}: {text}"


def printable(text: str) -> str:
    """Users' names may hold control characters, which a terminal would obey."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def shell_quoted(text: str) -> str:
    """As one argument of a command that the user is to paste into their shell."""
    if sys.platform != "win32" or "SHELL" in os.environ:  # Git Bash and its like set that on Windows.
        return shlex.quote(text)
    if re.fullmatch(r"[\w.:/\\-]+", text):
        return text
    if re.search(r"[$`]", text) and "PROMPT" not in os.environ:
        # PowerShell expands these between double quotes. Only cmd, which knows no other quotes, sets PROMPT.
        return "'" + text.replace("'", "''") + "'"
    # A backslash before a quote would escape it.
    return '"' + re.sub(r'(\\*)("|$)', lambda end: 2 * end[1] + 2 * end[2], text) + '"'
