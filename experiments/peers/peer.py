"""What the protocol needs from a detector."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence

from .streams import Stream

# For a level, the index of each stream's first alarm, or None.
FirstAlarms = Callable[[float], list[int | None]]


class Peer(ABC):
    """A detector with one knob, its level: the higher the level, the fewer the alarms."""

    name: str
    default: float | None  # None: the library has no default
    levels: tuple[float, float]  # the range that tuning searches

    @abstractmethod
    def describe(self, level: float) -> str:
        """Returns the level as the library's own setting."""

    @abstractmethod
    def alarms(self, stream: Stream, level: float) -> Iterator[int]:
        """Yields the index of every alarm, going on after each as the library intends."""

    def watch(self, streams: Sequence[Stream]) -> FirstAlarms:
        """Prepares to judge the same streams at many levels."""
        return lambda level: [next(self.alarms(stream, level), None) for stream in streams]


class RunningMaximum:
    """Finds where a path first reaches a level, computing each value once and only when needed."""

    def __init__(self, path: Iterable[float]) -> None:
        self._path = iter(path)
        self._maxima = [-math.inf]

    def first_reaching(self, level: float) -> int | None:
        while self._maxima[-1] < level:
            value = next(self._path, None)
            if value is None:
                return None
            self._maxima.append(max(self._maxima[-1], value))
        return bisect_left(self._maxima, level) - 1


class StatisticPeer(Peer):
    """A peer that alarms when a statistic reaches the level, so that one pass serves every level."""

    keeps_reference = False  # after an alarm

    @abstractmethod
    def statistic(self, stream: Stream) -> Iterator[float]:
        """Yields the statistic after each watched score."""

    def alarms(self, stream: Stream, level: float) -> Iterator[int]:
        start, rest = 0, stream
        while (found := RunningMaximum(self.statistic(rest)).first_reaching(level)) is not None:
            yield start + found
            start += found + 1
            rest = Stream(stream.reference if self.keeps_reference else [], stream.scores[start:])

    def watch(self, streams: Sequence[Stream]) -> FirstAlarms:
        paths = [RunningMaximum(self.statistic(stream)) for stream in streams]
        return lambda level: [path.first_reaching(level) for path in paths]


def require_same(name: str, library: Iterable[float], shortcut: Iterable[float]) -> None:
    """Stops the run unless a shortcut gives the values of the unmodified library."""
    for index, (want, got) in enumerate(zip(library, shortcut, strict=True)):
        if not math.isclose(want, got, rel_tol=1e-5, abs_tol=1e-5):
            raise RuntimeError(f"{name}: score {index} gives {want} in the library and {got} by the shortcut")
