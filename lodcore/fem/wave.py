"""Crank-Nicolson for M ü + K u = f(t), in any basis."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ..support.checks import Array, real_array
from ..support.linalg import Solver
from .field import Field


def crank_nicolson(
    stiffness: sp.csr_array,
    solve: Solver,
    load: Callable[[float], Array],
    dt: float,
    displacement: Array,
    momentum: Array,
) -> Iterator[tuple[Array, Array]]:
    """Yield u and the momentum M u̇ at the times 0, dt, 2 dt, ...

    `solve` inverts M + dt²/4 K. Carrying the momentum in place of the velocity leaves one
    solve and one product with K per step.
    """
    step, restoring = 0, stiffness @ displacement
    force = load(0.0)
    while True:
        yield displacement, momentum
        step += 1
        previous, force = force, load(step * dt)
        impulse = dt / 2 * (previous + force - restoring)
        displacement = displacement + solve(dt * (momentum + (impulse - dt / 2 * restoring) / 2))
        restoring = stiffness @ displacement
        momentum = momentum + impulse - dt / 2 * restoring


def step_numbers(times: ArrayLike, dt: float) -> Array:
    steps = np.atleast_1d(real_array("times", times)) / dt
    if steps.ndim != 1 or not len(steps) or steps[0] < 0 or (np.diff(steps) < 0.5).any():
        raise ValueError("times must be an increasing list, from 0 or later")
    rounding = 4e-7 if np.asarray(times).dtype == np.float32 else 1e-15
    if (np.abs(steps - steps.round()) > 1e-6 + rounding * steps).any():
        raise ValueError(f"times must be whole multiples of dt={dt:g}")
    return steps.round().astype(int)


class Wave(Sequence[Field]):
    """A wave at chosen `times`: `wave[i]` is the `Field` at `times[i]`, built when asked for."""

    def __init__(
        self,
        times: Array,
        states: list[tuple[Array, Array]],
        field: Callable[[Array], Field],
        kinetic: Callable[[list[Array]], Array],
    ) -> None:
        self.times = times
        self._states, self._field, self._kinetic = states, field, kinetic

    def __len__(self) -> int:
        return len(self._states)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        return self._field(self._states[index][0])

    def energies(self) -> Array:
        """Kinetic plus potential energy at each of the times."""
        potential = np.array([field.energies().sum() for field in self]) / 2
        return self._kinetic([momentum for _, momentum in self._states]) + potential

    def __repr__(self) -> str:
        return f"Wave: {len(self)} snapshots from t = {self.times[0]:g} to {self.times[-1]:g}"
