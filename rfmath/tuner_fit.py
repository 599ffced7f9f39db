"""Which tuner states to read, and the `TunerModel` that fits the readings."""

import numpy as np
from numpy.polynomial import Legendre, Polynomial
from numpy.polynomial.legendre import legvander

from rfmath.arrays import Complexes, Reals
from rfmath.tuner import VOLT_DECIMALS, TunerModel, products

DEGREE = 5
"""Of each stub's ``ln C`` against its voltage."""
WEAK_SOURCE = 0.1
"""Below this share of the strongest source term, its error is absolute rather than relative."""
FITTED_SHARE = 0.55
"""A model's error over its misfit, from its numbers of unknowns and of states."""
_SINGLE_STEPS = {1: 19, 2: 10, 3: 7}
_JOINT_STATES = {1: 0, 2: 16, 3: 32}
_STRONGEST_SUSCEPTANCE = 5.0
_CORNER_SUSCEPTANCE = 8.0
_CLEARLY_STRONGER = 1.2
"""A stub that transmits this much more at full voltage than at home has a falling curve."""
_STARTING_SPANS = (6.0, 3.0, -5.0)
_RIDGE = np.array([1e-5, 1e-4, 1e-4, 1e-3, 1e-3])


def single_stub_states(stubs: int, max_volts: float) -> Reals:
    """Home, then each stub alone over its whole range."""
    steps = np.linspace(0.0, max_volts, _SINGLE_STEPS[stubs] + 1)[1:, None]
    return _settable(np.vstack([np.zeros(stubs), np.kron(np.eye(stubs), steps)]), max_volts)


def joint_states(volts: Reals, sources: Complexes, max_volts: float) -> Reals:
    """States that move the stubs together, chosen from the readings of `single_stub_states`.

    A lone susceptance ``b`` transmits ``1 / (1 + j b / 2)``, and its reflection moves evenly
    with ``atan(b / 2)``. The states spread evenly in that angle, short of a blocked line.
    The last few set two or more stubs strongly, which fixes the products of capacitances where
    the stubs are near half a wavelength apart.
    """
    stubs = volts.shape[1]
    # Steps of these irrational sizes fill a cube evenly, whatever their number.
    root = max(np.roots([1, *[0] * (stubs - 1), -1, -1]).real)
    counts = np.arange(1, _JOINT_STATES[stubs] + 1)[:, None]
    shares = (0.5 + counts / root ** np.arange(1, stubs + 1)) % 1
    fine = np.linspace(0.0, max_volts, 201)
    corners = np.array([row for row in np.ndindex((2,) * stubs) if sum(row) > 1]).reshape(-1, stubs)
    states = np.empty_like(shares)
    for stub in range(stubs):
        rows = alone(volts, stub)
        travel = volts[rows, stub]
        falling = abs(sources[rows[-1]]) > _CLEARLY_STRONGER * abs(sources[rows[0]])
        if falling:
            rows, travel = rows[::-1], max_volts - travel[::-1]
        half = abs(sources[rows[0]] - sources[rows]) / np.maximum(abs(sources[rows]), 1e-12)
        half = np.maximum.accumulate(half)
        smooth = np.sinh(np.interp(fine, travel, np.arcsinh(half / 0.02))) * 0.02
        # The slope keeps the states apart where a stub barely acts.
        angles = np.arctan(smooth) + 0.1 * fine / max_volts
        top = min(angles[-1], np.arctan(_STRONGEST_SUSCEPTANCE / 2) + 0.1)
        corner = np.interp(_CORNER_SUSCEPTANCE / 2, smooth, angles)
        wanted = np.append(shares[len(corners) :, stub] * top, corners[:, stub] * corner)
        states[:, stub] = np.interp(wanted, angles, fine[::-1] if falling else fine)
    return _settable(states, max_volts)


def fit_tuner(
    volts: Reals,
    loads: Complexes,
    sources: Complexes,
    max_volts: float,
    doubts: Reals | float = 1.0,
) -> tuple[TunerModel, float]:
    """The model, and the rms misfit of one complex reading, corrected for degrees of freedom.

    The misfit of a load is absolute. That of a source term is relative, down to `WEAK_SOURCE`,
    and in units of its ``doubts``: how many times less sure it is than a load.
    """
    stubs = volts.shape[1]
    freedom = 2 * len(volts) - (2 * 2**stubs + stubs + stubs * DEGREE / 2)
    if freedom <= 0:
        raise ValueError(f"{len(volts)} states are too few to fit a tuner of {stubs} stubs")
    problem = _Problem(volts, loads, sources, max_volts, doubts)
    trials = [problem.descend(problem.start(span), 20) for span in _STARTING_SPANS]
    best = min(trials, key=lambda trial: float(np.sum(problem.residuals(trial) ** 2)))
    model = problem.model(problem.descend(best, 60))
    load, source = model.predict(volts)
    squares = abs(load - loads) ** 2 + abs((source - sources) / problem.source_scale) ** 2
    return model, float(np.sqrt(squares.sum() / freedom))


def source_scale(sources: Complexes, doubts: Reals | float) -> Reals:
    """What each source term's misfit is divided by."""
    return np.asarray(doubts * np.maximum(abs(sources), WEAK_SOURCE * abs(sources).max()))


def _settable(volts: Reals, max_volts: float) -> Reals:
    return np.minimum(np.round(volts, VOLT_DECIMALS), max_volts)


def alone(volts: Reals, stub: int) -> np.ndarray[tuple[int, ...], np.dtype[np.intp]]:
    """The rows in which every other stub is at home, by rising voltage."""
    rows = np.flatnonzero(~np.delete(volts, stub, axis=1).any(axis=1))
    return rows[np.argsort(volts[rows, stub], kind="stable")]


class _Problem:
    """Variable projection: ``N`` and ``D`` follow linearly from the curves and the poles.

    With ``P = prod(1 + pole C)``, the residuals are ``s D / P - 1`` and ``s (N - L D) / P``.
    The unknowns are the curves' Legendre coefficients, then the poles' real and imaginary parts.
    """

    def __init__(
        self, volts: Reals, loads: Complexes, sources: Complexes, top: float, doubts: Reals | float
    ) -> None:
        self._volts, self._loads, self._sources, self._top = volts, loads, sources, top
        self._stubs = stubs = volts.shape[1]
        self.source_scale = source_scale(sources, doubts)
        self._weights = abs(sources) / self.source_scale
        self._basis = legvander(2 * volts / top - 1, DEGREE)[..., 1:]
        self._holds = (np.arange(2**stubs)[:, None] >> np.arange(stubs)[::-1]) & 1
        # Curves and poles can trade a real bilinear map of C; the ridge settles that choice.
        self._ridge = np.concatenate([np.tile(_RIDGE, stubs), np.full(2 * stubs, 1e-5)])
        self._last: tuple[bytes, Reals, Reals, Complexes] | None = None

    def start(self, span: float) -> Reals:
        """Exponential curves of that span in ``ln C``, with poles from each stub alone."""
        curves, poles = np.zeros((self._stubs, DEGREE)), np.zeros(self._stubs, complex)
        curves[:, 0] = span / 2
        for stub in range(self._stubs):
            rows = alone(self._volts, stub)
            if len(rows) > 3:
                c, s = np.exp(self._basis[rows, stub] @ curves[stub]), self._sources[rows]
                matrix = np.column_stack([s, s * c, -c]) / np.sqrt(1 + c)[:, None]
                poles[stub] = np.linalg.lstsq(matrix, 1 / np.sqrt(1 + c), rcond=None)[0][2]
        return np.concatenate([curves.ravel(), poles.real, poles.imag])

    def descend(self, unknowns: Reals, steps: int) -> Reals:
        from scipy.optimize import least_squares  # slow to import

        result = least_squares(
            self.residuals,
            unknowns,
            self._jacobian,
            x_scale=1.0,
            max_nfev=steps,
            ftol=1e-4,
            gtol=1e-14,
        )
        return np.asarray(result.x)

    def residuals(self, unknowns: Reals) -> Reals:
        return self._project(unknowns)[0]

    def model(self, unknowns: Reals) -> TunerModel:
        curves, poles = self._split(unknowns)
        denominator, numerator = self._project(unknowns)[2].reshape(2, -1).tolist()
        powers = [Legendre([0, *curve], domain=[0, 1]).convert(kind=Polynomial) for curve in curves]
        return TunerModel(
            float(self._top),
            tuple(tuple(power.coef.real.tolist()) for power in powers),
            tuple(numerator),
            tuple(denominator),
            tuple(poles.tolist()),
        )

    def _jacobian(self, unknowns: Reals) -> Reals:
        return self._project(unknowns)[1]

    def _split(self, unknowns: Reals) -> tuple[Reals, Complexes]:
        real, imaginary = unknowns[-2 * self._stubs :].reshape(2, -1)
        return unknowns[: -2 * self._stubs].reshape(-1, DEGREE), real + 1j * imaginary

    def _project(self, unknowns: Reals) -> tuple[Reals, Reals, Complexes]:
        """The residuals, their Jacobian in Kaufman's form, and the coefficients of D and N."""
        if self._last is not None and self._last[0] == unknowns.tobytes():
            return self._last[1:]
        curves, poles = self._split(unknowns)
        c = np.exp(np.clip(np.einsum("nkd,kd->nk", self._basis, curves), -30, 30))
        factors = 1 + poles * c
        terms = products(c) * (self._sources / factors.prod(axis=1))[:, None]
        matrix = np.block(
            [[self._weights[:, None] * terms, 0 * terms], [-self._loads[:, None] * terms, terms]]
        )
        wanted = np.concatenate([self._weights, 0 * self._weights])
        norms = np.linalg.norm(matrix, axis=0)
        q, r = np.linalg.qr(matrix / norms)
        coefficients = np.linalg.lstsq(r, q.conj().T @ wanted, rcond=None)[0] / norms
        fitted = matrix @ coefficients
        by_pole = -fitted[:, None] * np.tile(c / factors, (2, 1))
        by_log = (matrix * coefficients) @ np.tile(self._holds, (2, 1)) + poles * by_pole
        by_curve = by_log[..., None] * np.tile(self._basis, (2, 1, 1))
        slopes = np.hstack([by_curve.reshape(len(matrix), -1), by_pole, 1j * by_pole])
        slopes -= q @ (q.conj().T @ slopes)
        errors = fitted - wanted
        self._last = (
            unknowns.tobytes(),
            np.concatenate([errors.real, errors.imag, self._ridge * unknowns]),
            np.vstack([slopes.real, slopes.imag, np.diag(self._ridge)]),
            coefficients,
        )
        return self._last[1:]
