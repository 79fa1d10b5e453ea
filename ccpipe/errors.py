"""The one error that bad input raises."""


class InputError(ValueError):
    """Input that ccpipe cannot use. The message names the place, the cause and the cure."""

    options: tuple[str, ...] = ()
    """Sets of options, any of which would settle it if added to the command."""
