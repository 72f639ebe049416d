"""The one family of errors and warnings. Their messages are written for the user."""

from collections.abc import Iterator
from contextlib import contextmanager


class UnweaveError(Exception):
    """Something that the user can put right; the message says what and where."""


class UnweaveWarning(UserWarning):
    """The work went ahead, but not quite as the project asked."""


def reason(error: BaseException) -> str:
    """The cause of a system or library error, without its number or the file's name."""
    text = getattr(error, "strerror", None) or getattr(error, "error_string", None) or str(error)
    return str(text).rstrip(".") or type(error).__name__


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Put what an error concerns in front of its message."""
    try:
        yield
    except UnweaveError as error:
        raise UnweaveError(f"{subject}: {error}") from None
