"""What a calibration will do and how long it will take, without touching the bench."""

from collections.abc import Sequence

from bench.records.calibration import FixtureRecord
from bench.settings.bench import PORTS, BenchConfig
from procedures import level_plan, progress
from procedures.calibration import tuner_band, tuners
from procedures.calibration.detector_law import LAW_LEVELS_DB
from procedures.calibration.fixture import COAXIAL, THROUGH, connections, paths
from procedures.planning.estimate import Estimate, Step

SHORT_READINGS, THROUGH_READINGS, TIE_READINGS = 15, 11, 7
"""At each frequency, beside those that are counted. A long reading counts as several."""


def estimate(
    config: BenchConfig,
    band: Sequence[float],
    positions: int,
    fixture: FixtureRecord,
    learns_tuners: bool,
) -> Estimate:
    each, steps = len(band) * progress.READING_TIME, []
    for number, connection in enumerate(connections(config.fixture, fixture)):
        if connection.what == "short":
            port = PORTS[number]
            levels = level_plan.level_steps(config, port, level_plan.through_level(config, port))
            seconds = (SHORT_READINGS + len(levels) + 2 * positions) * each
            seconds += (positions - 1) * progress.SLIDE_TIME
            seconds += 2 * len(LAW_LEVELS_DB) * progress.READING_TIME
        elif connection == THROUGH:
            seconds = (TIE_READINGS + THROUGH_READINGS * (number < len(COAXIAL))) * each
        elif connection.what == "sensor":
            seconds = progress.ZERO_TIME + 2 * each
        else:
            seconds = len(paths(connection)) * each
        what = connection.what + (f", port {connection.port}" if connection.port else "")
        steps.append(Step(f"connect and read the {what}", progress.CONNECTION_TIME + seconds))
    if learns_tuners:
        alone, together = tuners.state_counts(config)
        seconds = 2.5 * progress.READING_TIME * sum(map(len, tuner_band.between(band).values()))
        for one in tuners.bands(band):
            for states, count in ((alone, 1), *((together, len(block)) for block in one.blocks)):
                seconds += states * progress.tuner_state_time(count) + progress.tie_time(count)
        steps.append(Step("characterise the tuners, with the through in", seconds))
    return Estimate(tuple(steps))
