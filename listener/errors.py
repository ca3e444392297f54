"""The exceptions that are shown to people as a message, without a traceback."""


class ListenerError(Exception):
    """A problem with the input or the setup. The message names the cause and, if any, the fix."""


class Unavailable(ListenerError):
    """The input can't be opened now. It may appear later, or its name may be mistyped."""


class Interrupted(Unavailable):
    """The input failed in a way that is always worth another try."""
