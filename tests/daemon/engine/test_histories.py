"""Never blind in silence. `make soak` runs many more histories."""

import pytest

from support.histories import breaches, draw_history, search_history


@pytest.mark.parametrize("seed", range(8))
def test_each_bounce_is_published_or_in_time_not_analysed_and_the_search_recovers(seed):
    history = draw_history(seed)
    assert len(history.bounces) > 15
    lost, unanalysed = breaches(history, search_history(history, seed))
    assert (lost, unanalysed) == ([], [])


@pytest.mark.parametrize(
    "seed", [147, 1056], ids=["noise a third as loud", "a lull, then a bounce"]
)
def test_close_calls_count_as_analysed(seed):
    history = draw_history(seed, upsets=6)
    assert breaches(history, search_history(history, seed)) == ([], [])
