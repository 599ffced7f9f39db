"""From the coaxial planes to the microstrip planes: (29) to (31)."""

from dataclasses import dataclass

from rfmath.waves import Bridge, Side


@dataclass(frozen=True)
class Transition:
    """A reciprocal two-port R, with port 1 on the coaxial side."""

    r11: complex
    r21: complex
    r22: complex

    @property
    def flipped(self) -> "Transition":
        return Transition(self.r22, self.r21, self.r11)

    def side(self, coaxial: Side) -> Side:
        """What the transistor sees through the transition. The paper's (31) maps the other way."""
        loop = 1 - self.r11 * coaxial.load
        return Side(self.r22 + self.r21**2 * coaxial.load / loop, self.r21 * coaxial.source / loop)

    def bridge(self, coaxial: Bridge) -> Bridge:
        """The bridge's constants for the waves on the strip, which de-embeds as (30) does."""
        alpha = (coaxial.alpha + coaxial.beta * self.r11) / self.r21
        return Bridge(alpha, coaxial.beta * self.r21 - alpha * self.r22)
