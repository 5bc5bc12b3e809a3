"""Never blind in silence. `make soak` runs many more histories."""

import pytest

from support.histories import breaches, draw_history, search_history


@pytest.mark.parametrize("seed", range(8))
def test_each_bounce_is_published_or_in_time_not_analysed_and_the_search_recovers(seed):
    history = draw_history(seed)
    assert len(history.bounces) > 15
    lost, unanalysed = breaches(history, search_history(history, seed))
    assert (lost, unanalysed) == ([], [])


def test_a_relock_that_leaves_the_noise_a_third_as_loud():
    history = draw_history(147, upsets=6)
    assert breaches(history, search_history(history, 147)) == ([], [])
