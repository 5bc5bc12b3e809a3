from eigenburst.values.far import with_measured_fars
from eigenburst.values.reports import Trigger


def test_measured_rates_of_a_whole_search():
    rated = with_measured_fars(
        [
            Trigger(channel="H1:A", gps_ns=0, statistic=1, snr=1, log10_far_hz=-r)
            for r in (2.0, 9.0, 3.0)
        ],
        100 * 10**9,
    )
    assert [(m.measured_far_hz, m.measured_far_is_bound) for m in rated] == [
        (0.03, False),
        (0.01, True),
        (0.02, False),
    ]
