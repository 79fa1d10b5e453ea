"""Equations in state-space form, ṡ = f(s, u) and y = h(s, u), under one kind of drive.

`system_of` attaches forces to links, picks the inputs, and solves for the highest rates. The result
is a list of assignments, from which runs, analyses and exports are all made.
"""

import ast
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from ccpipe.errors import InputError
from ccpipe.model.dynamics import BASE_MOTION, FORCES, Dynamics, Sides
from ccpipe.model.expression import (
    ZERO,
    Functions,
    Tree,
    affine_parts,
    evaluate,
    minus,
    negative,
    number_of,
    over,
    plus,
    substituted,
    times,
    variables_in,
    with_real_roots,
)
from ccpipe.model.terms import Link

Drive = Literal["force", "base", "imposed"]
"""What moves a rig: a force; a base, with or without a force; or a machine that imposes x."""

IMPOSED = ("imposed x", "imposed v", "imposed a")
"""The inputs under imposed motion. A name with a space can be none of the user's."""


class Attachment(NamedTuple):
    """A force in the x and v across a link; and, if it has memory, in its state z and rate dz."""

    link: Link
    force: Tree
    state: str = ""
    rate: Tree = ZERO


@dataclass(frozen=True, eq=False)
class System:
    dynamics: Dynamics
    drive: Drive
    states: tuple[str, ...]
    """Those of the equations, less any that are imposed; then those of the memory."""
    memory_states: tuple[str, ...]
    inputs: tuple[str, ...]
    assignments: Mapping[str, Tree]
    """Each comes after those that it uses. A state's rate is named by one more prime."""
    outputs: tuple[str, ...]
    """The assignments, beside states and rates, that a sensor may read."""

    @cached_property
    def rows(self) -> tuple[str, ...]:
        rates = (
            _corrected(s) if _corrected(s) in self.assignments else f"{s}'" for s in self.states
        )
        return (*rates, *self.outputs)

    @cached_property
    def lines(self) -> dict[str, int]:
        """Where each quantity stands in a run: among its states, or else among its rows."""
        return {name: n for n, name in reversed([*enumerate((*self.states, *self.rows))])}

    def quantities(self, given: Mapping[str, Any], functions: Functions) -> Mapping[str, Any]:
        """From the states, inputs and numbers, any other. It knows nothing of sticking."""
        return _Quantities(self.assignments, given, functions)


class _Quantities(dict[str, Any]):
    """Each is computed when it is first asked for."""

    def __init__(
        self, assignments: Mapping[str, Tree], given: Mapping[str, Any], functions: Functions
    ) -> None:
        super().__init__((name, np.asarray(each, dtype=float)) for name, each in given.items())
        self._assignments, self._functions = assignments, functions

    def __missing__(self, name: str) -> Any:
        with np.errstate(all="ignore"):
            self[name] = evaluate(self._assignments[name], self, self._functions)
        return self[name]


def output_name(sensor: int) -> str:
    return f"output {sensor}"


def share_name(variable: int) -> str:
    """The number by which the imposed point moves with a mode."""
    return f"share {variable}"


def zero_name(sensor: int) -> str:
    """The number that a position's sensor reads when every variable is 0."""
    return f"zero {sensor}"


def across(dynamics: Dynamics, link: Link, order: int) -> Tree:
    """A link's extension, or its rate. Coordinates are relative to a base that moves."""
    variables, primes = list(dynamics.orders), "'" * order
    own = ast.Name(variables[link.coordinate] + primes)
    if isinstance(link.against, int):
        return minus(own, ast.Name(variables[link.against] + primes))
    grounded = link.against == "ground" and BASE_MOTION[order] in dynamics.inputs
    return plus(own, ast.Name(BASE_MOTION[order])) if grounded else own


def with_forces(dynamics: Dynamics, attachments: Sequence[Attachment]) -> list[Sides]:
    """The equations, with each force beside the inertia of its link's two ends."""
    sides = [list(pair) for pair in dynamics.sides]
    for each in attachments:
        for end, join in zip(each.link, (plus, minus), strict=True):
            if isinstance(end, int):
                left = variables_in(dynamics.expanded(dynamics.sides[end][0]))
                side = int(dynamics.highest_rates[end] not in left)
                sides[end][side] = join(sides[end][side], _placed(dynamics, each, each.force))
    return [(left, right) for left, right in sides]


def system_of(dynamics: Dynamics, drive: Drive, attachments: Sequence[Attachment] = ()) -> System:
    residuals = [minus(*sides) for sides in with_forces(dynamics, attachments)]
    defined = dict(dynamics.expressions)
    defined |= {f"{e.state}'": _placed(dynamics, e, e.rate) for e in attachments if e.state}
    outputs = {output_name(n): tree for n, tree in dynamics.readings.items()}
    still = [name for name in dynamics.inputs if name in BASE_MOTION and drive != "base"]
    states, unknowns = dynamics.states, list(dynamics.highest_rates)
    inputs, read = [name for name in dynamics.inputs if name not in still], list(outputs)
    if drive == "imposed":
        moved = _imposed_variable(dynamics)
        defined |= moved
        states = tuple(name for name in states if name not in moved)
        unknowns[0], inputs[:1] = FORCES[0], IMPOSED
        read += [FORCES[0], *moved]
    defined = dict.fromkeys(still, ZERO) | defined | outputs
    solved = _solved(dict(zip(unknowns, residuals, strict=True)), defined)
    memory = tuple(each.state for each in attachments if each.state)
    assignments = {name: with_real_roots(tree, dynamics.known) for name, tree in solved}
    for state, gain, reference, measured in dynamics.feedback:
        pull = times(ast.Constant(gain), minus(ast.Name(reference), ast.Name(measured)))
        rate = assignments.get(_corrected(state), ast.Name(f"{state}'"))
        assignments[_corrected(state)] = plus(rate, pull)
        inputs += [reference] * (reference not in inputs)
        read += [f"{state}'"] * (f"{state}'" not in (*states, *read))
    return System(
        dynamics, drive, (*states, *memory), memory, tuple(inputs), assignments, tuple(read)
    )


def _corrected(state: str) -> str:
    """The name of a state's rate with an observer's feedback in it."""
    return f"corrected {state}'"


def _placed(dynamics: Dynamics, attachment: Attachment, tree: Tree) -> Tree:
    link, _, state, _ = attachment
    motion = {"x": across(dynamics, link, 0), "v": across(dynamics, link, 1)}
    return substituted(tree, motion | {"z": ast.Name(state), "dz": ast.Name(f"{state}'")})


def _imposed_variable(dynamics: Dynamics) -> dict[str, Tree]:
    """The first variable and its rates, from the motion of the point that the machine holds."""
    (first, *others), found = dynamics.orders, {}
    for order, name in enumerate(IMPOSED):
        tree: Tree = ast.Name(name)
        if order == 0 and dynamics.layout in ("masses", "modes"):
            tree = minus(tree, ast.Name(zero_name(0)))
        if dynamics.layout == "modes":
            for n, other in enumerate(others, start=1):
                tree = minus(tree, times(ast.Name(share_name(n)), ast.Name(other + "'" * order)))
            tree = over(tree, ast.Name(share_name(0)))
        found[first + "'" * order] = tree
    return found


def _solved(
    residuals: Mapping[str, Tree], defined: Mapping[str, Tree]
) -> Iterator[tuple[str, Tree]]:
    """Assignments in the order of their use. Unknowns that need each other are solved together."""
    trees = {**defined, **residuals}
    uses = {name: [n for n in variables_in(tree) if n in trees] for name, tree in trees.items()}
    needs = {name: _reached(name, uses) for name in trees}
    done: set[str] = set()
    for name in sorted(trees, key=lambda each: len(needs[each])):
        if name in done:
            continue
        block = [each for each in trees if each in needs[name] and name in needs[each]]
        done.update(block)
        between = _written_out({n: trees[n] for n in block if n not in residuals})
        yield from _eliminated({n: substituted(trees[n], between) for n in block if n in residuals})
        yield from between.items()


def _reached(start: str, uses: Mapping[str, Collection[str]]) -> set[str]:
    found, waiting = {start}, [start]
    while waiting:
        new = {*uses[waiting.pop()]} - found
        found |= new
        waiting += new
    return found


def _written_out(trees: Mapping[str, Tree]) -> dict[str, Tree]:
    """In terms of none of each other."""
    whole = dict(trees)
    for name in trees:
        whole = {other: substituted(tree, {name: whole[name]}) for other, tree in whole.items()}
    return whole


def _eliminated(residuals: Mapping[str, Tree]) -> Iterator[tuple[str, Tree]]:
    """M·a + r = 0 by Doolittle's LU decomposition. A mass matrix needs no pivoting."""
    unknowns = list(residuals)
    rows = [affine_parts(tree, unknowns) for tree in residuals.values()]
    matrix = [[row.get(name, ZERO) for name in (*unknowns, "")] for row in rows]
    for i, (unknown, row) in enumerate(zip(unknowns, matrix, strict=True)):
        for j in range(len(row)):
            for k in range(min(i, j)):
                row[j] = minus(row[j], times(row[k], matrix[k][j]))
            row[j] = over(row[j], matrix[j][j]) if j < i else row[j]
            if len(unknowns) > 1 and number_of(row[j]) is None:
                yield (name := f"LU {unknown} {j + 1}"), row[j]
                row[j] = ast.Name(name)
        if number_of(row[i]) == 0:
            raise InputError(
                f"equations: they cannot be solved for {unknown}, which the equation that is "
                f"number {i + 1} of {', '.join(unknowns)} does not hold."
            )
    for i, row in reversed([*enumerate(matrix)]):
        rest = row[-1]
        for coefficient, later in zip(row[i + 1 :], unknowns[i + 1 :], strict=False):
            rest = plus(rest, times(coefficient, ast.Name(later)))
        yield unknowns[i], over(negative(rest), row[i])
