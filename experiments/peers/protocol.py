"""Tunes one detector and measures it on every scenario."""

import hashlib
import json
import math
import statistics
from collections import Counter
from pathlib import Path
from typing import TypedDict

from . import nab
from .peer import FirstAlarms, Peer
from .streams import Family, Scenario, families

TARGET_RATE = 0.05
FEWEST_RUNS = 10  # for a median
DEFAULT = "default"


class Delay(TypedDict):
    runs: int  # those that stayed quiet until the shift
    median: float | None  # None: missed in half of them or more


class Result(TypedDict):
    """The inner keys are settings: DEFAULT, or the name of the family that the level was tuned on."""

    streams: str
    settings: dict[str, str]
    quiet: dict[str, dict[str, float]]
    delays: dict[str, dict[str, Delay]]
    nab: dict[str, dict[str, int]]


def alarm_rate(first_alarms: list[int | None]) -> float:
    return sum(first is not None for first in first_alarms) / len(first_alarms)


def tune(first_alarms: FirstAlarms, levels: tuple[float, float]) -> float:
    """Returns the lowest level at which at most TARGET_RATE of the quiet streams alarm."""
    low, high = levels
    while high - low > 0.005 * max(abs(high), 1):
        middle = (low + high) / 2
        if alarm_rate(first_alarms(middle)) <= TARGET_RATE:
            high = middle
        else:
            low = middle
    return high


def delay(first_alarms: list[int | None], onset: int) -> Delay:
    """A delay counts the score that raised the alarm."""
    delays = [math.inf if first is None else first - onset + 1 for first in first_alarms]
    delays = [d for d in delays if d > 0]
    median = statistics.median_high(delays) if delays else math.inf
    return {"runs": len(delays), "median": None if median == math.inf else median}


def digest(scenarios: list[Family]) -> str:
    """Identifies the streams, so that results from other streams are not compared."""
    hashed = hashlib.sha256()
    for family in scenarios:
        for scenario in (family.quiet, *family.shifts):
            sample = [round(x, 6) for x in next(scenario.streams("test")).scores]
            hashed.update(json.dumps([scenario.name, scenario.runs, family.tuning_runs, sample]).encode())
    return hashed.hexdigest()[:16]


def measure(peer: Peer, data: Path) -> Result:
    scenarios = families(data)
    levels = {} if peer.default is None else {DEFAULT: peer.default}
    for family in scenarios:
        if family.shifts:
            streams = list(family.quiet.streams("tuning", family.tuning_runs))
            levels[family.quiet.name] = tune(peer.watch(streams), peer.levels)

    def first_alarms(scenario: Scenario, *tuned_on: Family) -> dict[str, list[int | None]]:
        watch, wanted = (
            peer.watch(list(scenario.streams("test"))),
            {DEFAULT, *(f.quiet.name for f in tuned_on)},
        )
        return {setting: watch(level) for setting, level in levels.items() if setting in wanted}

    settings = {setting: peer.describe(level) for setting, level in levels.items()}
    result: Result = {
        "streams": digest(scenarios),
        "settings": settings,
        "quiet": {},
        "delays": {},
        "nab": {},
    }
    for family in scenarios:
        found = first_alarms(family.quiet, scenarios[0], family)
        result["quiet"][family.quiet.name] = {setting: alarm_rate(first) for setting, first in found.items()}
        for shift in family.shifts:
            found = first_alarms(shift, family)
            result["delays"][shift.name] = {
                setting: delay(first, shift.quiet) for setting, first in found.items()
            }

    # Telemetry is autocorrelated, so a level tuned on such noise is the fair one for NAB.
    all_series = nab.load(data / "nab")
    for setting, level in levels.items():
        if setting == DEFAULT or setting.startswith("AR(1)"):
            total: Counter[str] = Counter()
            for series in all_series:
                total.update(series.score(peer.alarms(series.stream, level)))
            result["nab"][setting] = dict(total)
    return result
