import numpy as np
import skrf

from bench.formats import touchstone
from rfmath.fixtures import two_port
from rfmath.sliding_short import LIGHT

GRID = np.linspace(0, 8e9, 161)


class Kit:
    """A random fixture, cascaded by scikit-rf."""

    def __init__(self, folder, seed=0, f=GRID, shunts=False, alike=False, ohm=50.0):
        rng = np.random.default_rng(seed)
        self.folder, self.f, self.permittivity = folder, f, rng.uniform(2, 7)
        self.gamma = 0.1 * f / 1e9 + 2j * np.pi * f * np.sqrt(self.permittivity) / LIGHT
        self.halves = [self.transition(rng, shunts, ohm) for _ in range(2)]
        if alike:
            self.halves[1] = self.halves[0]
        self.device = (rng.normal(size=(2, 2, 2)) @ [0.3, 0.3j]) * np.ones((len(f), 1, 1))
        self.end = (-1) ** seed * 0.95 * np.exp(-2j * np.pi * f * 8e-12)
        self.middle = 0 if shunts else 0.1

    def net(self, s):
        return skrf.Network(f=self.f, f_unit="Hz", s=s, z0=50)

    def strip(self, length):
        x = np.exp(-self.gamma * length)
        return two_port(0 * x, x, x, 0 * x)

    def transition(self, rng, shunt, ohm):
        y, z = 2j * np.pi * self.f * rng.uniform([[2e-14], [5e-11]], [[12e-14], [3e-10]])
        z = 0 * z if shunt else z
        s = skrf.network.a2s(two_port(1 + 0 * y, y, z, 1 + y * z), np.array([50, ohm]))
        return self.net(self.strip(0 if shunt else rng.uniform(0, 0.004))) ** self.net(s)

    def embedded(self, s, lead):
        left, right = (half ** self.net(self.strip(lead)) for half in self.halves)
        return (left ** self.net(s) ** right.flipped()).s

    def save(self, name, s, rows=slice(None)):
        path = self.folder / name
        path.write_text(touchstone.text(self.net(s)[rows]))
        return path

    def line(self, length):
        return f"{self.save(f'{length}.s2p', self.embedded(self.strip(length), 0))}:{length}m"

    def ends(self, name, end):
        return self.save(name, self.embedded(two_port(end, 0 * end, 0 * end, end), self.middle))

    def dut(self):
        return self.save("dut.s2p", self.embedded(self.device, self.middle))

    def standards(self, method):
        if method == "matched":
            return {"calibrator": self.ends("load.s2p", 0 * self.end)}
        lengths = (0.2,) if method in ("lr", "express") else (0.2, 0.23, 0.19)
        reflect = self.ends("end.s2p", self.end) if self.middle and method != "express" else ()
        return {"lines": [self.line(length) for length in lengths], "reflect": reflect}

    def make_raw(self, forward=0.2, reverse=0.1j, tracking=1.0):
        """As an analyzer with no calibration sees it. Returns the files of its switch terms."""
        terms = forward * np.exp(-1j * self.f / 1e9), reverse + 0 * self.f
        embedded, gain = self.embedded, 1.3 * np.exp(-2j * self.f / 1e9)

        def raw(s, lead):
            seen = tracking * embedded(s, lead) * two_port(gain**0, gain, 1 / gain, gain**0)
            return skrf.calibration.terminate(self.net(seen), *map(self.net, terms)).s

        self.embedded = raw
        return [self.save(f"{n}.s1p", term.reshape(-1, 1, 1)) for n, term in enumerate(terms)]

    def make_noisy(self, noise, seed):
        rng, embedded = np.random.default_rng(seed), self.embedded
        self.embedded = lambda s, lead: (
            embedded(s, lead)
            + rng.normal(size=(*s.shape, 2))
            @ [
                noise,
                1j * noise,
            ]
        )
