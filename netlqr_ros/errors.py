"""The errors that users are meant to read. Each names its cause and, where one exists, a remedy."""

import difflib
from collections.abc import Iterable


class NetlqrError(Exception):
    """Base of every error that the package raises on purpose."""

    exit_code = 1


class InputError(NetlqrError, ValueError):
    """A file, an argument or a matrix cannot be used as given."""

    exit_code = 2


class LearningError(NetlqrError):
    """Learning started and could not finish."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the closest of `choices`, or lists them if they are few."""
    choices = list(choices)
    close = difflib.get_close_matches(word, choices, n=1)
    if close:
        return f'Did you mean "{close[0]}"?'
    more = ", ..." if len(choices) > 12 else "."
    return f"The choices are {', '.join(choices[:12])}{more}"


def missing_extra(what: str, extra: str) -> InputError:
    """Return the error for a feature whose optional dependencies are not installed."""
    return InputError(
        f'{what} needs the "{extra}" extra. In a clone of netlqr_ros, run: pip install ".[{extra}]"'
    )
