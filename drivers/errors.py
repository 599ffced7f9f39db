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


class Unconfirmed(InstrumentError):
    """A setting reads back as something else."""


class Restarted(InstrumentError):
    """An instrument has been switched off and on, so nothing that it was told still holds."""


class CurrentLimit(InstrumentError):
    """A supply is holding the current at the limit that it was given."""


class Overload(InstrumentError):
    """A reading was beyond the instrument's range, so there is no number."""
