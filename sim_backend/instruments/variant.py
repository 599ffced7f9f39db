"""A twin that shares another model's physics, but not all of its commands."""

from sim_backend.instruments.scpi import Instrument


class Variant(Instrument):
    def forget(self, *headers: str) -> None:
        """Refuse these commands and their queries, in every spelling, until they are added anew."""
        spelt = [f":{header}{mark}" for header in headers for mark in ("", "?")]
        self._table = [row for row in self._table if not any(map(row[0].fullmatch, spelt))]
