"""The errors that a user is meant to read."""


class LightpassError(Exception):
    """A failure whose message says all there is to say, so it needs no traceback."""


class InputError(LightpassError):
    """Bad input. The message names the file, the place and the cause. Retrying cannot help."""


class CheckError(LightpassError):
    """A plan or a run folder failed verification."""


class TransientError(LightpassError):
    """A failure that may pass, such as a provider that does not answer. Flows retry it."""
