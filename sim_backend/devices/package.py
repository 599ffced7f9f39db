"""The linear network round a transistor's core, by nodal analysis."""

from collections.abc import Sequence

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from sim_backend.arrays import Complexes, Reals

GROUND = "0"


class Branch(BaseModel):
    """A resistor, an inductor and a capacitor in series between two nodes.

    ``in`` and ``out`` are the ports, ``0`` is ground, and ``g``, ``d`` and ``s`` are the core's.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    nodes: tuple[str, str]
    R_ohm: float = Field(1e-3, gt=0)
    L_nH: float = Field(0.0, ge=0)
    C_pF: float | None = Field(None, gt=0)

    def admittance(self, frequency: Reals) -> Complexes:
        omega = 2j * np.pi * frequency
        impedance = self.R_ohm + omega * self.L_nH * 1e-9
        if self.C_pF is None:
            return np.asarray(1 / impedance)
        capacitive = omega * self.C_pF * 1e-12
        return np.asarray(capacitive / (1 + capacitive * impedance))


class Package:
    """A four-port: g-s and d-s, where the core sits, then ``in`` and ``out``."""

    def __init__(self, branches: Sequence[Branch]) -> None:
        self._branches = branches
        named = {node for branch in branches for node in branch.nodes}
        missing = sorted({"in", "out", "g", "d", "s"} - named)
        if missing:
            raise ValueError(f"package: no branch touches the node {missing[0]!r}; add one")
        self._nodes = sorted(named - {GROUND})
        self._stamps = np.array([np.outer(*[self._across(*b.nodes)] * 2) for b in branches])
        pairs = (("g", "s"), ("d", "s"), ("in", GROUND), ("out", GROUND))
        self._ports = np.array([self._across(*pair) for pair in pairs])

    def _across(self, plus: str, minus: str) -> Reals:
        return np.array([float(node == plus) - float(node == minus) for node in self._nodes])

    def impedance(self, frequency: Reals, terminations: Complexes) -> Complexes:
        """The four-port's impedance matrices, with these admittances on ``in`` and ``out``."""
        branches = np.array([branch.admittance(frequency) for branch in self._branches])
        nodal = np.einsum("bf,bij->fij", branches, self._stamps)
        nodal += 1e-12 * np.eye(len(self._nodes))  # no node floats at DC
        for column, node in enumerate(("in", "out")):
            index = self._nodes.index(node)
            nodal[:, index, index] += terminations[:, column]
        return np.asarray(self._ports @ np.linalg.solve(nodal, self._ports.T[None].astype(complex)))
