"""How to spend a reading's samples, and what they are worth.

A new phase setting draws new jitter, but a lock-in must settle after it. Samples at an unchanged
phase follow each other sooner, and share the jitter and a little of their noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass

LONGEST_DWELL = 20
"""Samples at one phase in a pass. Longer, and a drift of the reference would pass for a wave."""
NEARLY_AS_GOOD = 0.9
"""A sample that needs no new setting saves a message, so it is preferred at this share."""


@dataclass(frozen=True)
class Dwelling:
    """What a sample is like that follows another with nothing changed."""

    cost: float = 1.0
    """Its time, over that of a sample after a change."""
    correlation: float = 0.0
    """Of its noise with the one before."""

    def variance(self, noise: float, jitter: float, dwells: Sequence[int]) -> float:
        """Of the mean of samples that each have this noise, and each dwell this jitter."""
        count = sum(dwells)
        shared = 2 * self.correlation / (1 - self.correlation) * (1 - len(dwells) / count)
        return noise**2 * (1 + shared) / count + jitter**2 * sum(n * n for n in dwells) / count**2

    def passes(self, noise: float, jitter: float, allowed: float, most: int) -> list[int]:
        """Samples at each phase, for each pass after a first one that has this noise and jitter.

        They stop at the ``allowed`` error, or at the time of ``most`` passes of one sample.
        """
        dwells, time = [1], 1.0
        while (now := self.variance(noise, jitter, dwells)) > allowed**2:
            longer, another = [*dwells[:-1], dwells[-1] + 1], [*dwells, 1]
            by_longer, by_another = (
                now - self.variance(noise, jitter, d) for d in (longer, another)
            )
            stays = len(dwells) > 1 and dwells[-1] < LONGEST_DWELL
            stays = stays and by_longer / self.cost >= NEARLY_AS_GOOD * by_another
            time += self.cost if stays else 1.0
            if time > most + 1e-9:
                break
            dwells = longer if stays else another
        return self._paired(len(dwells) - 1, sum(dwells) - 1, most - 1)

    def _paired(self, passes: int, samples: int, time: int) -> list[int]:
        """Passes that dwell come in equal pairs, between which a steady drift cancels."""
        if samples > passes and passes % 2:
            passes += 1  # for which there is time, as ``time`` is whole and was above ``passes``
            samples = min(samples, passes + int((time - passes) / self.cost + 1e-9))
        return [samples // passes + (n < samples % passes) for n in range(passes)]

    def repeats(self, noise: float, allowed: float, most: int) -> int:
        """Samples of a steady signal, with the same two ends."""
        count, longest = 1, 1 + int((most - 1) / self.cost + 1e-9)
        while count < longest and self.variance(noise, 0.0, [count]) > allowed**2:
            count += 1
        return count


def stepped(phases: Sequence[float], passes: Sequence[int]) -> list[float]:
    """The phase of each further sample. Passes that dwell go to and fro, so that drift cancels."""
    order, samples = list(phases), []
    for dwell in passes:
        order = order[::-1] if max(passes) > 1 else order
        samples += [phase for phase in order for _ in range(dwell)]
    return samples
