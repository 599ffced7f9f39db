"""Whether probe 2 is strong enough to move the device's operating point."""

from collections.abc import Mapping

from drivers.roles import Tone
from procedures.measurement.sequencer import Scalars, Sequencer
from procedures.results.renewal import Renewed

MAX_DISTURBANCE = 0.005
"""The share by which probe 2 may move the drain current or the output power."""
LOAD_PULLING = 3.0
"""The most by which either moves with the load's reflection."""


def disturbs(
    sequencer: Sequencer, renewed: Renewed, levels: Mapping[int, float], undisturbed: Scalars | None
) -> bool:
    """By the drain current, and by the power meter less what it sees of the probe itself.

    The probe is off the drive's frequency for this, so that its phase plays no part. It is
    compared with being off, or with another level at which its generator reflects the same.
    ``undisturbed`` is the operating point as it was read, if the load was then the same.
    """
    frequency, level = renewed.frequency, levels[2]
    drive = {1: Tone(frequency, levels[1])}

    def read(probe: float | None) -> Scalars:
        idle = sequencer.parked(frequency, {} if probe is None else {2: probe})
        sequencer.station.emit({**drive, **idle})
        return sequencer.monitor_during(frequency, sequencer.drain_current)

    parks = renewed.parks(2)
    twin = renewed.twin(2, level) if parks else None
    share = MAX_DISTURBANCE * (1 if twin is None else abs(1 - 10 ** ((twin - level) / 10)))
    if parks and twin is None:
        share += LOAD_PULLING * abs(renewed.change(2, None).value)
    probed = read(level)
    before = undisturbed if undisturbed and not parks else read(twin)
    change = probed["monitor_power"].value - before["monitor_power"].value
    allowed = share * before["monitor_power"].value + 2e-9
    if abs(change) > allowed:  # or else it passes, whatever the probe's own share is
        sequencer.station.emit(sequencer.parked(frequency, {2: level}))
        alone = sequencer.monitor(frequency).value * share / MAX_DISTURBANCE
        if abs(change) > allowed + 2 * abs(alone):
            return True
    if "drain_current" not in probed:
        return False
    now, then = probed["drain_current"].value, before["drain_current"].value
    assert sequencer.station.supplies
    digit = sequencer.station.supplies.drain.resolution[1]
    return abs(now - then) > share * abs(then) + max(1.1 * digit, 20e-6)
