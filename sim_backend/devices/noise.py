"""A transistor's noise about a steady state, by its conversion matrices."""

import numpy as np

from sim_backend.arrays import Complexes, Reals
from sim_backend.devices.balance import Embedding, State
from sim_backend.devices.base import BOLTZMANN

CORE, PORTS = slice(0, 2), slice(2, 4)


def at_ports(
    state: State,
    shifted: Embedding,
    row: int,
    kelvin: float,
    loads_kelvin: tuple[float, float] | Reals,
) -> Complexes:
    """The correlation of both ports' voltages at one row's frequency, in V²/Hz.

    The package is at ``kelvin``. The loads have their own temperatures, which may differ by row.
    """
    z, on = shifted.impedance, state.grid
    admittance = state.admittance(shifted.frequencies).transpose(0, 2, 1, 3)
    # From the voltages that the package would have without the core, to those at the ports.
    drawn = admittance[:, row].reshape(2, -1) @ np.linalg.inv(state.jacobian(shifted))
    passed = np.zeros((2, on.size, 4), complex)
    passed[:, :, CORE] = (-z[row, PORTS, CORE] @ drawn).reshape(2, 2, -1).transpose(0, 2, 1)
    passed[:, row, PORTS] = np.eye(2)
    by_current = np.einsum("pki,kij->pjk", passed, z)

    # A network at one temperature has the noise of its resistance. The loads then differ from it.
    thermal = kelvin * np.einsum("pki,kij,qkj->pq", passed, z.real, passed.conj())
    differing = ((np.asarray(loads_kelvin) - kelvin) * shifted.admittances.real).T
    outer = by_current[:, PORTS]
    thermal += np.einsum("pjk,jk,qjk->pq", outer, differing, outer.conj())

    amps, slopes = state.conduction
    inner, white = by_current[:, CORE], on.conversion(state.model.white_noise(amps, slopes, kelvin))
    shot = np.einsum("pjk,jkl,qjl->pq", inner, white, inner.conj())
    # One slow source at each row's frequency, which the current carries to the other rows.
    slow = np.einsum("pjk,jkl->pl", inner, on.conversion(state.model.flicker(amps)))
    flicker = slow / np.abs(shifted.frequencies) @ slow.conj().T
    return np.asarray(4 * BOLTZMANN * thermal + shot + flicker)
