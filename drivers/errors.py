"""The root of all errors that a user can act on, and those that instruments cause."""


class SimalyzerError(Exception):
    """Its message says what went wrong and what to do; no traceback is needed."""

    exit_code = 1


class InstrumentError(SimalyzerError):
    """An instrument cannot be reached, or did not do what it was told."""

    exit_code = 3

    def __init__(self, instrument: str, problem: str) -> None:
        super().__init__(f"{instrument}: {problem}")
        self.instrument = instrument
        self.problem = problem


class LinkError(InstrumentError):
    """A message or its reply was lost or mangled."""


class Silent(LinkError):
    """The connection holds, but no reply came."""


class Refused(InstrumentError):
    """The instrument reports an error of its own."""

    def __init__(self, instrument: str, problem: str, code: int) -> None:
        super().__init__(instrument, problem)
        self.code = code

    @property
    def is_unknown(self) -> bool:
        """Whether it does not have the command: a SCPI command error, or missing hardware."""
        return -200 < self.code <= -100 or self.code == -241


class Unconfirmed(InstrumentError):
    """A setting reads back as something else."""


class Restarted(InstrumentError):
    """An instrument has been switched off and on, so nothing that it was told still holds."""


class Unlocked(InstrumentError):
    """An instrument does not follow the 10 MHz that it was told to."""


class CurrentLimit(InstrumentError):
    """A supply is holding the current at the limit that it was given."""


class Overload(InstrumentError):
    """A reading was beyond the instrument's range, so there is no number."""
