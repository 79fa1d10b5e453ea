"""One first-order lag or two in a row, after a dead time: a heater, a mixer, a slow actuator."""

from collections.abc import Iterator

from ccpipe.model.prior_odds import USUAL
from ccpipe.selection.machines.form import Form
from ccpipe.selection.machines.response import LagFit


def forms(lags: LagFit) -> Iterator[Form]:
    """A mass on a spring holds these too, so they win only where its search goes astray."""
    slow, fast = lags.time_constants
    if not slow:
        return
    lines, guesses = ["tau*x' = gain*force + offset - x", "tau > 0"], {"tau": slow}
    if fast:
        lines = [
            "tau*x' = inner - x",
            "tau2*inner' = gain*force + offset - inner",
            "tau > 0",
            "tau2 > 0",
        ]
        guesses["tau2"] = fast
    yield Form(
        "lags",
        lines,
        guesses | {"gain": lags.gain, "offset": lags.offset},
        USUAL,
        {"lag": ("damper", ("tau", "tau2")), "gain": ("spring", ("gain", "offset"))},
        dead_time=lags.dead_time,
    )
