"""A neutrino observatory's word that a supernova has happened."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Direction:
    """A circle on the sky, in J2000 degrees, that holds the source with chance `containment`."""

    ra_deg: float
    dec_deg: float
    radius_deg: float
    containment: float = 0.9


@dataclass(frozen=True, kw_only=True)
class Alert:
    """All of its text is untrusted.

    Attributes
    ----------
    source
        `superk`, `snews` or `snews2`, or `typed` for a time that a person gave.
    series
        What an alert shares with its updates and its retraction.
    gps_ns
        When the neutrinos came. Only a retraction may lack it.
    issued_ns, number
        When the notice was made, and its place in the series, where it says so.
    remarks
        A sentence for each part of the notice that could not be used.
    """

    source: str
    series: str
    gps_ns: int | None
    issued_ns: int | None = None
    number: int | None = None
    direction: Direction | None = None
    distance_kpc: float | None = None
    drill: bool = False
    retraction: bool = False
    remarks: tuple[str, ...] = ()
