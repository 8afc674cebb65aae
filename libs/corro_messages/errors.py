"""The error that users see."""


class CorroError(Exception):
    """Bad input or an unusable resource. The message names the place and the cause, in one line."""
