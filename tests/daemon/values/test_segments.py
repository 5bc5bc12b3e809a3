import numpy as np

from eigenburst.values.segments import intersect, merge, subtract


def test_segment_arithmetic_against_sets():
    random = np.random.default_rng(0)

    def points(segments):
        return {point for start, end in segments for point in range(start, end)}

    for _ in range(300):
        first, second = (
            np.sort(random.integers(40, size=(random.integers(6), 2))).tolist() for _ in range(2)
        )
        assert points(merge(first)) == points(first)
        assert points(subtract(first, second)) == points(first) - points(second)
        assert points(intersect(first, second)) == points(first) & points(second)
