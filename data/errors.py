"""The errors that a user is meant to read."""


class LightpassError(Exception):
    """A failure whose message says all there is to say, so it needs no traceback."""


class InputError(LightpassError):
    """Bad input. The message names the file, the place and the cause. Retrying cannot help."""


class CheckError(LightpassError):
    """A plan or a run folder failed verification."""


class TransientError(LightpassError):
    """A failure that may pass, such as a provider that does not answer. Flows retry it."""


def explain_failure(error: BaseException) -> str:
    """Any failure as one message."""
    if isinstance(error, LightpassError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    if isinstance(error, Exception):
        return f"{type(error).__name__}: {error}"
    return "the run was stopped"
