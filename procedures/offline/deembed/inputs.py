"""The files of an offline de-embedding, on one grid and against 50 ohm."""

import copy
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bench.errors import InputError
from bench.formats import touchstone
from bench.formats.units import hertz
from rfmath import branches
from rfmath.arrays import Complexes, Reals
from rfmath.fixtures import COAX_OHM, Pair, two_port

MAX_TURN = np.radians(60)
"""Between neighbours, in a file that is to be interpolated."""


class Inputs:
    """The grid is the first file's, where all the files overlap."""

    def __init__(self, paths: Sequence[Path], switch_terms: Sequence[Path] = ()) -> None:
        self.notices: list[str] = []
        self._networks = {p: touchstone.read(p) for p in dict.fromkeys([*paths, *switch_terms])}
        self.is_raw = bool(switch_terms) or any(np.all(n.z0 == 1) for n in self._networks.values())
        """Whether the files say that they hold an analyzer's uncorrected ratios."""
        if self.is_raw and any(np.any(n.z0 != COAX_OHM) for n in self._networks.values()):
            self.notices.append("the files hold raw ratios, which are taken as they stand")
        for path, network in self._networks.items():
            if np.any(network.z0 != COAX_OHM) and not self.is_raw:
                network.renormalize(COAX_OHM)
                self.notices.append(f"{path} is converted to a reference of 50 ohm")
        starts = {path: network.f[0] for path, network in self._networks.items()}
        stops = {path: network.f[-1] for path, network in self._networks.items()}
        late, early = max(starts, key=starts.__getitem__), min(stops, key=stops.__getitem__)
        own = self._networks[paths[0]].f
        kept = (own >= starts[late] * (1 - 1e-9)) & (own <= stops[early] * (1 + 1e-9))
        if not kept.any():
            raise InputError(
                f"{paths[0]}: none of its frequencies is in every file, since {late} starts at "
                f"{hertz(starts[late])} and {early} ends at {hertz(stops[early])}. "
                "Measure them over the same band"
            )
        self.frequencies: Reals = own[kept]
        if not kept.all():
            self.notices.append(
                f"the files overlap only from {hertz(starts[late])} to {hertz(stops[early])}, so "
                f"{(~kept).sum()} of the {len(own)} frequencies of {paths[0]} are left out"
            )
        self._s = {path: self._on_grid(path) for path in self._networks}
        self._switch: Pair | None = None
        if len(switch_terms) == 1:
            terms = self.two_port(switch_terms[0], "--switch-terms")
            self._switch = terms[:, 1, 0], terms[:, 0, 1]
        elif switch_terms:
            self._switch = self.pair(switch_terms, "--switch-terms")

    def swapped(self) -> "Inputs":
        """With the forward and the reverse switch term changed over."""
        other = copy.copy(self)
        other._switch = self._switch and self._switch[::-1]
        return other

    def ports(self, path: Path) -> int:
        return int(self._s[path].shape[1])

    def device(self, path: Path) -> Complexes:
        """A one-port is put on both ports, with nothing between them."""
        if self.ports(path) == 1:
            return self._s[path] * np.eye(2)
        return self.two_port(path, "the device")

    def two_port(self, path: Path, role: str) -> Complexes:
        s = self._s[path]
        if s.shape[1] != 2:
            raise InputError(f"{path}: {role} needs a two-port, and this is a {s.shape[1]}-port")
        if self._switch is None:
            return s
        forward, reverse = self._switch
        ones = np.ones(len(s), complex)
        incident = two_port(ones, s[:, 1, 0] * forward, s[:, 0, 1] * reverse, ones)
        return np.asarray(s @ np.linalg.inv(incident))

    def pair(self, paths: Sequence[Path], role: str) -> Pair:
        """The reflections at the two ports, from two one-ports or one two-port."""
        ports = [self._s[path].shape[1] for path in paths]
        if ports == [1, 1]:
            return self._s[paths[0]][:, 0, 0], self._s[paths[1]][:, 0, 0]
        if ports == [2]:
            s = self.two_port(paths[0], role)
            return s[:, 0, 0], s[:, 1, 1]
        raise InputError(
            f"{', '.join(map(str, paths))}: give {role} twice with one-port files, "
            "or once with a two-port file"
        )

    def _on_grid(self, path: Path) -> Complexes:
        f, s, grid = self._networks[path].f, self._networks[path].s, self.frequencies
        nearest = np.minimum(np.searchsorted(f, grid * (1 - 1e-9)), len(f) - 1)
        if np.allclose(f[nearest], grid, rtol=2e-9, atol=0):
            return np.asarray(s[nearest])
        from scipy.interpolate import CubicSpline

        # A line's reflection ripples twice as fast as its transmission turns.
        values, trips = (s[:, 1, 0], 2) if s.shape[1] == 2 else (s[:, 0, 0], 1)
        if s.shape[1] == 2 and np.median(abs(values)) < 0.1:
            values, trips = s[:, 0, 0], 1
        used = slice(max(nearest[0] - 1, 0), nearest[-1] + 1)
        step = np.diff(f[used]).max()
        turn = 2 * np.pi * trips * abs(branches.delay(f, values)) * step
        if turn > MAX_TURN and np.median(abs(values)) >= 0.1:
            raise InputError(
                f"{path}: its steps of {hertz(step)} are too coarse to interpolate. "
                "Measure it at the device's frequencies"
            )
        self.notices.append(f"{path} has other frequencies, and is interpolated")
        return np.asarray(CubicSpline(f, s)(grid))
