from itertools import pairwise

import pytest

from daq.acquisition.scan_queue import ScanQueue
from daq.core.reading import Now
from daq.store.writer import EncodedScan


def fill(queue, seconds):
    for second in seconds:
        queue.add(EncodedScan(Now(second, second, True), None, b"", None, None))
    return queue


def times(scans):
    return [scan.tick.monotonic for scan in scans]


@pytest.mark.parametrize(
    ("count", "kept"),
    [
        (4, [0, 1, 2, 3]),
        (5, [0, 2, 4]),
        (6, [0, 2, 4, 5]),
        (7, [0, 2, 4, 6]),
        (8, [0, 4, 7]),
        (9, [0, 4, 8]),
        (100, [0, 64, 99]),
    ],
)
def test_it_keeps_every_nth_scan_and_the_newest(count, kept):
    queue = fill(ScanQueue(4), range(count))
    assert (times(queue.copy()), queue.dropped) == (kept, count - len(kept))


def test_a_scan_that_arrives_during_a_commit_stays_and_thinning_ends():
    queue = fill(ScanQueue(4), range(8))
    saved = queue.copy()
    fill(queue, [8]).remove_up_to(saved[-1])
    assert (times(fill(queue, [9, 10]).copy()), queue.dropped) == ([8, 9, 10], 0)


def test_a_reader_that_is_far_behind_gets_the_thinned_scans_and_then_all_recent_ones():
    queue, read = fill(ScanQueue(2000), range(7000)), [-1]
    while batch := queue.after(read[-1]):
        read += times(batch)
    assert {later - earlier for earlier, later in pairwise(read[1:-999])} == {4}
    assert (read[1], read[-1000:]) == (0, list(range(6000, 7000)))
