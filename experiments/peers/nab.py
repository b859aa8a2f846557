"""Scores alarms against the labelled windows of the Numenta Anomaly Benchmark."""

import csv
import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from .streams import REFERENCE_SIZE, Stream


@dataclass(frozen=True)
class Series:
    """One file, with its windows as indices of watched scores. Negative ones lie in the reference."""

    stream: Stream
    windows: list[range]

    def score(self, alarms: Iterable[int]) -> Counter[str]:
        """Counts the alarms. Windows that begin within the reference are not asked for."""
        found = list(alarms)
        asked = [window for window in self.windows if window.start >= 0]
        first = self.windows[0].start if self.windows else len(self.stream.scores)
        early = sum(alarm < first for alarm in found)
        return Counter(
            series_with_quiet_start=int(first > 0),
            series_alarming_early=int(early > 0),
            early=early,
            windows=len(asked),
            reached=sum(any(alarm in window for alarm in found) for window in asked),
            alarms=len(found),
            inside=sum(any(alarm in window for window in self.windows) for alarm in found),
            scores=len(self.stream.scores),
            scores_inside=sum(max(window.stop, 0) - max(window.start, 0) for window in self.windows),
        )


def load(folder: Path) -> list[Series]:
    """Reads every series below a folder that holds combined_windows.json."""
    labels = json.loads((folder / "combined_windows.json").read_text())
    series = []
    for path in sorted(folder.glob("*/*.csv")):
        with path.open(newline="") as file:
            rows = list(csv.DictReader(file))
        times = [datetime.fromisoformat(row["timestamp"]) for row in rows]
        values = [float(row["value"]) for row in rows]
        windows = []
        for bounds in labels[path.relative_to(folder).as_posix()]:
            start, end = map(datetime.fromisoformat, bounds)
            inside = [row - REFERENCE_SIZE for row, time in enumerate(times) if start <= time <= end]
            windows.append(range(inside[0], inside[-1] + 1))
        series.append(Series(Stream(values[:REFERENCE_SIZE], values[REFERENCE_SIZE:]), windows))
    return series
