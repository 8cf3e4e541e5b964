"""What the fine and the coarse model share: a Galerkin method in some space of fine functions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from functools import cached_property

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ..geometry.coefficients import Coefficient, sample
from ..geometry.mesh import Mesh
from ..support.arrays import Lean
from ..support.checks import Array, positive_number, real_array
from ..support.linalg import Solver
from ..support.memory import require_memory
from .field import Field, Solution, values_on
from .forms import Form, Forms
from .wave import Wave, crank_nicolson, step_numbers

Forcing = Callable[[Array, Array, float], ArrayLike]


class Model(Lean, ABC):
    """Functions `offset + Σ c_i φ_i`: the offset meets the boundary data, the c_i are free."""

    forms: Forms

    @property
    def mesh(self) -> Mesh:
        """The coarse mesh."""
        return self.forms.grid.mesh

    @property
    @abstractmethod
    def dimension(self) -> int:
        """The number of free unknowns."""

    @property
    def stiffness(self) -> sp.csr_array:
        """A copy of the matrix a(φ_j, φ_i) of the free unknowns."""
        return self._stiffness.copy()

    @property
    def mass(self) -> sp.csr_array:
        """A copy of the matrix (B φ_j, φ_i) + (B_Γ φ_j, φ_i)_Γ of the free unknowns."""
        return self._mass.copy()

    @cached_property
    def _stiffness(self) -> sp.csr_array:
        return self._matrix(self.forms.stiffness)

    @cached_property
    def _mass(self) -> sp.csr_array:
        return self._matrix(self.forms.mass)

    @abstractmethod
    def _matrix(self, form: Form) -> sp.csr_array:
        """The matrix of `form` among the φ_i."""

    @abstractmethod
    def _restrict(self, load: Array) -> Array:
        """A local load, tested with every φ_i."""

    @abstractmethod
    def _expand(self, coefficients: Array) -> Array:
        """The fine values of `offset + Σ c_i φ_i`."""

    @abstractmethod
    def solve_for(self, load: Array) -> Solution:
        """The solution for a local load."""

    @abstractmethod
    def _factorise(self, matrix: sp.csr_array) -> Solver: ...

    @cached_property
    def _solver(self) -> Solver:
        return self._factorise(self._stiffness)

    @cached_property
    def _boundary_load(self) -> Array:
        """What the boundary data add to the right-hand side."""
        boundary, none = self.forms.boundary, np.zeros(self.dimension)
        if not (boundary.pressure.any() or boundary.inflow.any()):
            return none
        offset = self._expand(none)[self.forms.grid.nodes]
        return self._restrict(boundary.load - self.forms.stiffness.apply(offset))

    def solve(
        self, source: Coefficient | None = None, fracture_source: Coefficient | None = None
    ) -> Solution:
        """The pressure. Every call reuses one factorisation.

        `source` replaces the problem's bulk source, and `fracture_source` that of every
        fracture; what is left out stays as in the problem.
        """
        return self.solve_for(self.forms.load(source, fracture_source))

    def wave(
        self,
        times: ArrayLike,
        dt: float,
        *,
        displacement: Field | Coefficient | None = None,
        velocity: Field | Coefficient | None = None,
        source: Coefficient | None = None,
        fracture_source: Coefficient | None = None,
        signal: Callable[[float], float] | None = None,
        forcing: Forcing | None = None,
        fracture_forcing: Forcing | None = None,
    ) -> Wave:
        """Solve B ü - div(A grad u) = f by Crank-Nicolson, and keep the states at `times`.

        The initial `displacement` and `velocity` are Fields or f(x, y); by default the wave
        starts from rest. The load is `signal(t)` times the sources, which are as in `solve`,
        plus `forcing(x, y, t)` in the bulk and `fracture_forcing(x, y, t)` on the fractures.
        A signal costs nothing; a forcing is sampled on the fine mesh at every step.
        Boundary data are constant in time.
        """
        dt = positive_number("dt", dt)
        in_time = {"signal": signal, "forcing": forcing, "fracture_forcing": fracture_forcing}
        for name, function in in_time.items():
            if function is not None and not callable(function):
                raise ValueError(f"{name} must be a function, not {function!r:.40}")
        steps = step_numbers(times, dt)
        require_memory(16.0 * len(steps) * self.dimension, "keeping all times", "ask for fewer")
        forms, rest = self.forms, np.zeros(self.dimension)
        steady = self._restrict(forms.load(source, fracture_source))

        def load(t: float) -> Array:
            total = steady if signal is None else _strength(signal, t) * steady
            if forcing or fracture_forcing:
                now = _at(forcing, t), _at(fracture_forcing, t)
                total = total + self._restrict(forms.load(*now, name="forcing"))
            return total + self._boundary_load

        # Energy projection of the displacement, mass projection of the velocity.
        start, momentum = rest, rest
        if displacement is not None or forms.boundary.pressure.any() or forms.boundary.inflow.any():
            given = self._nodal("displacement", 0.0 if displacement is None else displacement)
            gap = (given + forms.boundary.lift - self._expand(rest))[forms.grid.nodes]
            start = self._solver(self._restrict(forms.stiffness.apply(gap)))
        if velocity is not None:
            given = self._nodal("velocity", velocity)
            momentum = self._restrict(forms.mass.apply(given[forms.grid.nodes]))

        solve = self._factorise(self._mass + dt**2 / 4 * self._stiffness)
        history = crank_nicolson(self._stiffness, solve, load, dt, start, momentum)
        wanted = set(steps.tolist())
        states = [s for i, s in zip(range(steps[-1] + 1), history, strict=False) if i in wanted]
        lean = copy(self)  # so that the wave does not keep this model's factors alive
        return Wave(steps * dt, states, lean._field, lean._kinetic)

    def _field(self, coefficients: Array) -> Field:
        return Field(self.forms, self._expand(coefficients))

    def _kinetic(self, momenta: list[Array]) -> Array:
        solve = self._factorise(self._matrix(self.forms.mass))
        return np.array([momentum @ solve(momentum) for momentum in momenta]) / 2

    def field(self, function: Field | Coefficient) -> Field:
        """`function` interpolated at the fine nodes."""
        return Field(self.forms, self._values("function", function))

    def _values(self, name: str, function: Field | Coefficient) -> Array:
        if isinstance(function, Field):
            return values_on(self.forms, function)
        return sample(name, function, self.forms.grid.points.T.copy(), self.mesh.bounds)

    def _nodal(self, name: str, function: Field | Coefficient) -> Array:
        """Values at the free fine nodes, and zero at the fixed ones."""
        return np.where(self.forms.boundary.fixed, 0.0, self._values(name, function))


def _at(forcing: Forcing | None, t: float) -> Coefficient:
    return 0.0 if forcing is None else lambda x, y: forcing(x, y, t)


def _strength(signal: Callable[[float], float], t: float) -> float:
    try:
        value = signal(t)
    except TypeError as error:
        raise ValueError(f"signal must be a function f(t): {error}") from error
    if (strength := real_array("signal", value)).size != 1:
        raise ValueError(f"signal must give one number, not shape {strength.shape}")
    return strength.item()
