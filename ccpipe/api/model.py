"""A model, with a method for each thing that can be done with it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ccpipe.arrays import Array
from ccpipe.files import PathLike
from ccpipe.model import file
from ccpipe.model import model as plain
from ccpipe.model.conditioned import at_conditions
from ccpipe.model.mode import Mode
from ccpipe.notices import warn_of_part

if TYPE_CHECKING:
    from ccpipe.analysis.equilibrium import Equilibrium
    from ccpipe.analysis.table import Backbone, ForcedResponse
    from ccpipe.export.symbolic import Symbolic
    from ccpipe.simulation.inputs import Force
    from ccpipe.simulation.run import Run


class Model(plain.Model):
    """Each method imports its own layer, so that loading a model does not pay for them all."""

    @staticmethod
    def of(model: plain.Model) -> Model:
        return Model(**{each.name: getattr(model, each.name) for each in fields(model)})

    def at(self, conditions: Mapping[str, float] | None = None, /, **more: float) -> Model:
        """The ordinary model at a value of each condition that this one depends on."""
        return at_conditions(self, conditions or {}, more)

    def internal_force(self, x: Array, v: Array) -> Array:
        """The force of all the curves, with the base at rest."""
        if self.hidden_states:
            whole = "model.simulate(t, motion=x).force" if self.memory else "model.full_rhs"
            warn_of_part("internal_force", self.left_out, whole)
        return self.curve_force(x, v)

    def simulate(
        self,
        t: ArrayLike,
        force: Force = None,
        x0: ArrayLike | None = None,
        v0: ArrayLike | None = None,
        **options: Any,
    ) -> Run:
        """Run from (x0, v0) at t[0]. `force` is samples at t, a function of time, or None.

        The options are those of `ccpipe.simulate`, such as `base`, `motion` and `z0`.
        """
        from ccpipe.simulation.simulate import simulate

        return simulate(self, t, force, x0, v0, **options)

    def equilibria(self) -> list[Equilibrium]:
        from ccpipe.analysis.equilibrium import equilibria

        return equilibria(self)

    def natural_frequency(self) -> float | None:
        from ccpipe.analysis.modes import natural_frequency

        return natural_frequency(self)

    @property
    def modes(self) -> list[Mode]:
        from ccpipe.analysis.mode_errors import modes_with_errors

        return list(modes_with_errors(self))

    def backbone(self, amplitudes: ArrayLike | None = None, *, mode: int | None = None) -> Backbone:
        from ccpipe.analysis.backbone import backbone

        return backbone(self, amplitudes, mode=mode)

    def forced_response(
        self,
        force: float | None = None,
        frequencies: tuple[float, float] | None = None,
        *,
        sensor: int = 0,
        harmonics: int | None = None,
    ) -> ForcedResponse:
        from ccpipe.analysis.response import forced_response

        return forced_response(self, force, frequencies, sensor=sensor, harmonics=harmonics)

    def save(self, path: PathLike) -> None:
        file.save(self, path)

    def export(self, format: str, **options: Any) -> Any:
        """The text of a python, matlab, c, latex, csv or mjcf file; or an fmu's bytes."""
        from ccpipe.export import export

        return export(self, format, **options)

    def to_sympy(self, *, named: bool = False) -> Symbolic:
        """The curves and the acceleration. With `named`, parameters stay symbols."""
        from ccpipe.export.symbolic import to_sympy

        return to_sympy(self, named=named)

    def rhs(
        self, force: Force = None, t: ArrayLike | None = None
    ) -> Callable[[float, ArrayLike], Array]:
        """For solve_ivp, on the state (x, v). `force` is a function, samples at t, or None."""
        from ccpipe.export.ode import right_hand_side

        return right_hand_side(self, force, t)

    def full_rhs(
        self,
        force: Force = None,
        t: ArrayLike | None = None,
        *,
        base: Force = None,
        base_acceleration: Force = None,
        inputs: Mapping[str, Force] | None = None,
    ) -> Callable[[float, ArrayLike], Array]:
        """For solve_ivp, on the whole state: x, v, then each of `hidden_states`."""
        from ccpipe.export.ode import full_right_hand_side

        return full_right_hand_side(
            self, force, t, base=base, base_acceleration=base_acceleration, inputs=inputs
        )

    def _repr_html_(self) -> str:
        from ccpipe.export.html import to_html

        return to_html(self)


def load(path: PathLike) -> Model:
    return Model.of(file.load(path))
