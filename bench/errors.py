"""Errors that are not an instrument's."""

from drivers.errors import SimalyzerError


class CheckFailed(SimalyzerError):
    """The readings contradict what was supposed to be connected, so there is no result."""

    exit_code = 1


class InputError(SimalyzerError):
    """A file, a flag or an argument is wrong."""

    exit_code = 2


class RecordError(SimalyzerError):
    """A record cannot be written, as on a full disk."""

    exit_code = 3


class BenchBusy(SimalyzerError):
    """Someone else is using the bench."""

    exit_code = 4
