"""The states that a job's log holds already. None is measured twice, which is how a job resumes."""

from bench.records.log import Recorder
from bench.records.marks import PointKind, PointMark, SkippedMark
from bench.records.run import State


class Finished:
    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        self._points = {(mark.kind, mark.state): mark for mark in recorder.log.marked(PointMark)}
        self._skipped = {mark.state for mark in recorder.log.marked(SkippedMark)}

    def __contains__(self, state: State) -> bool:
        """Whether it was measured as a point, or left out."""
        return ("point", state) in self._points or state in self._skipped

    def mark_of(self, state: State, kind: PointKind = "point") -> PointMark | None:
        return self._points.get((kind, state))

    def add(self, state: State, mark: PointMark) -> None:
        self._points[mark.kind, state] = mark

    def skip(self, state: State, why: str) -> None:
        if state not in self:
            self._recorder.mark(SkippedMark(state=state, why=why))
            self._skipped.add(state)
