"""A trigger with no more than the network needs of it."""

from eigenburst.values.reports import Trigger

S = 10**9


def trigger(detector, at_s, decades=3.0):
    return Trigger(
        channel=f"{detector}:A", gps_ns=round(at_s * S), statistic=30, snr=6, log10_far_hz=-decades
    )
