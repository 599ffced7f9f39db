"""What a person is told of a job's course: which step this is, and that one was rejected."""

from collections.abc import Callable


class Prompts:
    """Each connection is a step, and so is each move of the short."""

    def __init__(
        self, ask: Callable[[str], None] = print, again: Callable[[str], bool] | None = None
    ) -> None:
        self.done = self.total = 0
        self.again = again or (lambda _: False)
        """Shows why a step was rejected, and says whether to do it again."""
        self._ask = ask

    def begin(self, total: int, done: int = 0) -> None:
        self.total, self.done = total, done

    def ask(self, instruction: str) -> None:
        is_counted = 0 < self.done <= self.total
        self._ask(f"Step {self.done} of {self.total}. {instruction}" if is_counted else instruction)
