"""The errors that users are shown without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class RuncutError(Exception):
    """A failure with a message that is fit to show as it stands."""


class InputError(RuncutError):
    """Bad input or usage. The message names the file, the row and the cause."""


class AuditError(RuncutError):
    """A schedule failed the audit and was not published."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the near matches of a mistyped word, or nothing."""
    folded = {name.lower(): name for name in sorted(known)}
    matches = [folded[near] for near in get_close_matches(word.lower(), folded, n=3, cutoff=0.7)]
    return f" Did you mean {' or '.join(map(repr, matches))}?" if matches else ""
