"""Transistor models, as the ``[simulation]`` table of a device file describes them.

The equations accept complex voltages, so that derivatives can be taken by a complex step.
"""

from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from sim_backend.arrays import Complexes, Reals
from sim_backend.devices.base import BOLTZMANN
from sim_backend.devices.package import Branch

THERMAL_VOLTS = 0.02586492  # kT/q at 27 °C
CHARGE = 1.602176634e-19


def _junction(volts: Complexes, saturation: float, slope: float) -> Complexes:
    """A diode's current. It goes on in a straight line past 1 A, which keeps Newton finite."""
    x = volts / slope
    knee = -np.log(saturation)
    beyond = x.real > knee
    return np.asarray(
        saturation * (np.exp(np.where(beyond, knee, x)) * np.where(beyond, 1 + x - knee, 1) - 1)
    )


def _step_charge(volts: Complexes, centre: float, width: float) -> Complexes:
    """The charge of a capacitance that rises from 0 to 1 like ``(1 + tanh)/2``."""
    x = (volts - centre) / width
    x_abs = np.where(x.real < 0, -x, x)
    return np.asarray(width * (x + x_abs + np.log(1 + np.exp(-2 * x_abs))) / 2)


class TransistorModel(BaseModel):
    """A nonlinear core between the nodes g, d and s, inside a linear package."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    package: tuple[Branch, ...] = Field(min_length=1)
    breakdown_V: float = Field(gt=0)
    max_dissipation_mW: float = Field(gt=0)
    max_gate_current_mA: float = Field(gt=0)
    harmonics: int = Field(8, ge=3, le=32)
    """That the balance keeps under drive."""
    heating_per_W: float = Field(0.0, ge=0)
    """The current into d is its cold value over ``1 + heating_per_W P``, for the mean heat P."""

    def core(self, v1: Complexes, v2: Complexes) -> Complexes:
        """Currents into g and d, then charges on g and d, at the voltages g-s and d-s."""
        raise NotImplementedError

    def white_noise(self, amps: Reals, slopes: Reals, kelvin: float) -> Reals:
        """In A²/Hz, of the currents into g and d. ``slopes`` is ``[current, voltage]``."""
        raise NotImplementedError

    def flicker(self, amps: Reals) -> Reals:
        """Of the same two currents, in A/√Hz at 1 Hz."""
        raise NotImplementedError


class Fet(TransistorModel):
    """Angelov's drain current, a gate diode, and two capacitances that follow their voltages."""

    model: Literal["fet"]
    peak_current_mA: float = Field(gt=0)
    peak_voltage_V: float
    gate_slope_per_V: float = Field(gt=0)
    knee_per_V: float = Field(gt=0)
    output_slope_per_V: float = Field(ge=0)
    cgs_pinched_pF: float = Field(ge=0)
    cgs_channel_pF: float = Field(ge=0)
    cgd_pinched_pF: float = Field(ge=0)
    cgd_channel_pF: float = Field(ge=0)
    channel_voltage_V: float
    channel_width_V: float = Field(gt=0)
    gate_saturation_A: float = Field(gt=0, lt=1)
    gate_diode_slope_V: float = Field(gt=0)
    channel_noise: float = Field(2 / 3, ge=0)
    """The channel's noise is that of this share of gm, and of its output conductance."""
    flicker_noise: float = Field(1e-12, ge=0)
    """Times the square of the drain current, over the frequency."""

    def white_noise(self, amps: Reals, slopes: Reals, kelvin: float) -> Reals:
        channel = self.channel_noise * np.abs(slopes[1, 0]) + np.abs(slopes[1, 1])
        return np.array([2 * CHARGE * np.abs(amps[0]), 4 * BOLTZMANN * kelvin * channel])

    def flicker(self, amps: Reals) -> Reals:
        return np.array([0 * amps[0], np.sqrt(self.flicker_noise) * amps[1]])

    def core(self, v1: Complexes, v2: Complexes) -> Complexes:
        channel = (
            1e-3
            * self.peak_current_mA
            * (1 + np.tanh(self.gate_slope_per_V * (v1 - self.peak_voltage_V)))
            * (1 + self.output_slope_per_V * v2)
            * np.tanh(self.knee_per_V * v2)
        )
        gate = _junction(v1, self.gate_saturation_A, self.gate_diode_slope_V)
        to_source = self._charge(v1, self.cgs_pinched_pF, self.cgs_channel_pF)
        to_drain = self._charge(v1 - v2, self.cgd_pinched_pF, self.cgd_channel_pF)
        return np.array([gate, channel, to_source + to_drain, -to_drain])

    def _charge(self, volts: Complexes, pinched: float, channel: float) -> Complexes:
        step = _step_charge(volts, self.channel_voltage_V, self.channel_width_V)
        return 1e-12 * (pinched * volts + channel * step)


class Bipolar(TransistorModel):
    """A reduced Gummel-Poon npn. Its base is the node g, its collector d and its emitter s."""

    model: Literal["bipolar"]
    saturation_A: float = Field(gt=0, lt=1)
    forward_beta: float = Field(gt=0)
    reverse_beta: float = Field(gt=0)
    early_V: float = Field(gt=1)
    knee_current_mA: float = Field(gt=0)
    forward_transit_ps: float = Field(ge=0)
    reverse_transit_ps: float = Field(ge=0)
    cbe_pF: float = Field(ge=0)
    cbc_pF: float = Field(ge=0)
    junction_V: float = Field(gt=0)
    grading: float = Field(ge=0, lt=1)
    flicker_noise: float = Field(1e-11, ge=0)
    """Times the square of the base current, over the frequency."""

    def white_noise(self, amps: Reals, slopes: Reals, kelvin: float) -> Reals:
        return 2 * CHARGE * np.abs(amps)

    def flicker(self, amps: Reals) -> Reals:
        return np.array([np.sqrt(self.flicker_noise) * amps[0], 0 * amps[1]])

    def core(self, v1: Complexes, v2: Complexes) -> Complexes:
        vbc = v1 - v2
        forward = _junction(v1, self.saturation_A, THERMAL_VOLTS)
        reverse = _junction(vbc, self.saturation_A, THERMAL_VOLTS)
        injection = (1 + np.sqrt(1 + 4e3 * forward / self.knee_current_mA)) / 2
        share = (1 - vbc / self.early_V) / injection  # the base's charge at rest, over its charge
        base = forward / self.forward_beta + reverse / self.reverse_beta
        collector = (forward - reverse) * share - reverse / self.reverse_beta
        to_emitter = self.forward_transit_ps * forward * share + self.cbe_pF * self._depletion(v1)
        to_collector = self.reverse_transit_ps * reverse + self.cbc_pF * self._depletion(vbc)
        return np.array(
            [base, collector, 1e-12 * (to_emitter + to_collector), -1e-12 * to_collector]
        )

    def _depletion(self, volts: Complexes) -> Complexes:
        """The charge of a junction of unit capacitance at 0 V.

        Past half the junction's voltage the capacitance goes on in a straight line.
        """
        x, m = volts / self.junction_V, self.grading
        beyond = np.where(x.real > 0.5, x - 0.5, 0)
        curved = (1 - (1 - (x - beyond)) ** (1 - m)) / (1 - m)
        return np.asarray(self.junction_V * (curved + 2**m * beyond * (1 + m * beyond)))


_MODELS: dict[str, type[TransistorModel]] = {"fet": Fet, "bipolar": Bipolar}


def parse_model(table: dict[str, Any]) -> TransistorModel:
    name = table.get("model")
    name = name.lower() if isinstance(name, str) else name
    if not isinstance(name, str) or name not in _MODELS:
        fault = "missing" if name is None else f"{name!r} is unknown"
        raise ValueError(f"model: {fault}. Give {' or '.join(map(repr, _MODELS))}")
    return _MODELS[name].model_validate({**table, "model": name})
