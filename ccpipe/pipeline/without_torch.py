"""What the workflow leaves out where torch, which is an extra, is not installed."""

from dataclasses import dataclass, field, replace
from importlib.util import find_spec

from ccpipe.pipeline.plan import Experiment
from ccpipe.regression.settings import NetworkSettings
from ccpipe.selection.method_settings import MethodSettings


@dataclass
class TorchFilter:
    """Drops the fits that cannot run, and remembers which they were."""

    installed: bool = field(default_factory=lambda: find_spec("torch") is not None)
    left_out: list[str] = field(default_factory=list)

    def keeps(self, label: str, method: MethodSettings) -> bool:
        if self.installed or not isinstance(method, NetworkSettings) or method.compiled:
            return True
        self.left_out.append(label)
        return False

    def experiment(self, key: str, experiment: Experiment) -> Experiment:
        fittings = {
            name: fitting
            for name, fitting in experiment.fittings.items()
            if self.keeps(f"{key}/{name}", fitting.method)
        }
        families = experiment.family_fitting
        if families and not self.keeps(f"{key}/families", families.method):
            families = None
        return replace(experiment, fittings=fittings, family_fitting=families)

    @property
    def notice(self) -> str:
        return (
            "torch is not installed, so these fits are left out: "
            f"{', '.join(dict.fromkeys(self.left_out))}. "
            "To run them, install the extra ccpipe[torch]."
        )
