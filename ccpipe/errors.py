"""The error that bad input raises."""


class InputError(ValueError):
    """Input that ccpipe cannot use. The message names the place, the cause and the cure."""

    options: tuple[str, ...] = ()
    """Sets of options, any of which would settle it if added to the command."""


class DomainError(InputError):
    """Numbers at which a model has no finite value, or no meaning.

    A search meets these in trials and passes on. It catches nothing wider, so that a bug is seen.
    """
