"""Tests of the protocol's arithmetic. They need none of the peers."""

import unittest
from collections.abc import Iterator

from . import protocol, report
from .nab import Series
from .peer import StatisticPeer, require_same
from .streams import REFERENCE_SIZE, Scenario, Stream, normal


class Threshold(StatisticPeer):
    """Alarms on any score that reaches the level."""

    def describe(self, level: float) -> str:
        return str(level)

    def statistic(self, stream: Stream) -> Iterator[float]:
        return iter(stream.scores)


class ProtocolTest(unittest.TestCase):
    def test_one_pass_serves_levels_in_any_order(self) -> None:
        first_alarms = Threshold().watch([Stream([], [1, 3, 2, 5])])
        self.assertEqual([first_alarms(level)[0] for level in (3, 9, 1, 4)], [1, None, 0, 3])

    def test_alarms_go_on_after_the_first(self) -> None:
        self.assertEqual(list(Threshold().alarms(Stream([], [0, 5, 5, 0, 5]), 4)), [1, 2, 4])

    def test_tuning_finds_the_lowest_level_within_the_rate(self) -> None:
        first_alarms = Threshold().watch([Stream([], [peak]) for peak in range(1, 101)])
        level = protocol.tune(first_alarms, (0, 1000))
        self.assertEqual(protocol.alarm_rate(first_alarms(level)), protocol.TARGET_RATE)

    def test_delay_drops_early_alarms_and_keeps_misses(self) -> None:
        self.assertEqual(protocol.delay([9, 10, 14, None], 10), {"runs": 3, "median": 5})
        self.assertEqual(protocol.delay([10, None, None], 10), {"runs": 3, "median": None})

    def test_tuning_and_testing_use_other_seeds(self) -> None:
        scenario = Scenario("normal", normal(), 1, 10)
        (test,), (again,), (tuning,) = (scenario.streams(p) for p in ("test", "test", "tuning"))
        self.assertEqual((test, len(test.reference)), (again, REFERENCE_SIZE))
        self.assertNotEqual(test, tuning)

    def test_nab_counts_early_alarms_and_reached_windows(self) -> None:
        counts = Series(Stream([], [0] * 100), [range(20, 30), range(60, 70)]).score([5, 19, 20, 29, 70])
        self.assertEqual([counts[name] for name in ("early", "windows", "reached", "inside")], [2, 2, 1, 2])

    def test_a_wrong_shortcut_stops_the_run(self) -> None:
        with self.assertRaisesRegex(RuntimeError, "score 1"):
            require_same("peer", [1, 2], [1, 2.01])

    def test_the_shortest_delay_is_marked(self) -> None:
        cells = report.delay_cells(
            [{"runs": 50, "median": 9}, {"runs": 50, "median": 7}, {"runs": 2, "median": 1}, None]
        )
        self.assertEqual(cells, ["9", "**7**", "early", report.NOT_RUN])
