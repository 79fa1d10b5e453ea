"""The one error that bad input raises."""


class InputError(ValueError):
    """Input that ccpipe cannot use. The message names the place, the cause and the cure."""
