"""The one family of errors and warnings. Their messages are written for the user."""


class UnweaveError(Exception):
    """Something that the user can put right; the message says what and where."""


class UnweaveWarning(UserWarning):
    """The work went ahead, but not quite as the project asked."""


def reason(error: BaseException) -> str:
    """The cause of a system or library error, without its number or the file's name."""
    text = getattr(error, "strerror", None) or getattr(error, "error_string", None) or str(error)
    return str(text).rstrip(".") or type(error).__name__
