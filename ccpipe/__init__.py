"""Find an oscillator's law of motion, m·ẍ + damping + restoring = F(t), from a record of it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

# Not lazy: a later import of the subpackage that has the same name would hide the function.
from ccpipe.export import export as export
from ccpipe.version import __version__ as __version__

# Each name is imported on first use, so that loading a model does not pay for the fitting code.
_HOMES = {
    "Fit": "api.fit",
    "InputError": "errors",
    "Model": "api.model",
    "Record": "records.record",
    "Run": "simulation.run",
    "Sweep": "records.sweep",
    "Validation": "assessment.validation",
    "backbone": "analysis.backbone",
    "compare": "api.compare",
    "equilibria": "analysis.equilibrium",
    "forced_response": "analysis.response",
    "from_dataframe": "records.read",
    "identify": "api.identify",
    "load": "api.model",
    "natural_frequency": "analysis.modes",
    "plot_backbone": "report.plots",
    "plot_curves": "report.plots",
    "plot_forced_response": "report.plots",
    "plot_loops": "report.plots",
    "plot_phase_plane": "report.plots",
    "plot_plan": "report.plots",
    "plot_run": "report.plots",
    "read": "records.read",
    "read_runs": "records.read",
    "read_sweep": "records.sweep_file",
    "right_hand_side": "export.ode",
    "sampled_force": "simulation.inputs",
    "save": "model.file",
    "simulate": "simulation.simulate",
    "suggest": "api.suggest",
    "to_html": "export.html",
    "to_sympy": "export.symbolic",
    "validate": "api.validate",
    "write_report": "report.outputs",
}
__all__ = ["export", *_HOMES]

if TYPE_CHECKING:
    from ccpipe.analysis.backbone import backbone as backbone
    from ccpipe.analysis.equilibrium import equilibria as equilibria
    from ccpipe.analysis.modes import natural_frequency as natural_frequency
    from ccpipe.analysis.response import forced_response as forced_response
    from ccpipe.api.compare import compare as compare
    from ccpipe.api.fit import Fit as Fit
    from ccpipe.api.identify import identify as identify
    from ccpipe.api.model import Model as Model
    from ccpipe.api.model import load as load
    from ccpipe.api.suggest import suggest as suggest
    from ccpipe.api.validate import validate as validate
    from ccpipe.assessment.validation import Validation as Validation
    from ccpipe.errors import InputError as InputError
    from ccpipe.export.html import to_html as to_html
    from ccpipe.export.ode import right_hand_side as right_hand_side
    from ccpipe.export.symbolic import to_sympy as to_sympy
    from ccpipe.model.file import save as save
    from ccpipe.records.read import from_dataframe as from_dataframe
    from ccpipe.records.read import read as read
    from ccpipe.records.read import read_runs as read_runs
    from ccpipe.records.record import Record as Record
    from ccpipe.records.sweep import Sweep as Sweep
    from ccpipe.records.sweep_file import read_sweep as read_sweep
    from ccpipe.report.outputs import write_report as write_report
    from ccpipe.report.plots import plot_backbone as plot_backbone
    from ccpipe.report.plots import plot_curves as plot_curves
    from ccpipe.report.plots import plot_forced_response as plot_forced_response
    from ccpipe.report.plots import plot_loops as plot_loops
    from ccpipe.report.plots import plot_phase_plane as plot_phase_plane
    from ccpipe.report.plots import plot_plan as plot_plan
    from ccpipe.report.plots import plot_run as plot_run
    from ccpipe.simulation.inputs import sampled_force as sampled_force
    from ccpipe.simulation.run import Run as Run
    from ccpipe.simulation.simulate import simulate as simulate


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ccpipe' has no attribute {name!r}")
    return getattr(import_module(f"ccpipe.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
