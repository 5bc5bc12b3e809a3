"""Sky maps as multi-order HEALPix FITS, which ligo.skymap and the IVOA's MOC tools read."""

from pathlib import Path

import numpy as np

from eigenburst import __version__
from eigenburst.values import gps
from eigenburst.values.errors import missing_extra
from eigenburst.values.skymap import SkyMap

from .atomic import whole_file

SUFFIX = ".multiorder.fits"
VERSION = 1


def write_sky_map(path: Path, found: SkyMap) -> None:
    try:
        from astropy.io import fits
    except ImportError as error:
        raise missing_extra("sky", "a sky map") from error
    unique = 4 ** (found.orders.astype(np.int64) + 1) + found.pixels
    order = np.argsort(unique)
    table = fits.BinTableHDU.from_columns(
        [
            fits.Column("UNIQ", "K", array=unique[order]),
            fits.Column("PROBDENSITY", "D", unit="sr-1", array=found.density[order]),
        ]
    )
    table.header.extend(
        [
            ("PIXTYPE", "HEALPIX"),
            ("ORDERING", "NUNIQ"),
            ("COORDSYS", "C", "Right ascension and declination"),
            ("MOCORDER", int(found.orders.max()), "The finest order"),
            ("INDXSCHM", "EXPLICIT"),
            ("INSTRUME", ",".join(found.detectors), "The detectors that it rests on"),
            ("DATE-OBS", gps.format_utc(found.gps_ns, 6).removesuffix("Z"), "UTC"),
            ("MJD-OBS", gps.modified_julian_day(found.gps_ns), "UTC"),
            ("CREATOR", f"eigenburst {__version__}"),
            ("MAPVERS", VERSION, "Of eigenburst's format"),
        ]
    )
    with whole_file(path) as draft, draft.open("wb") as file:
        table.writeto(file)
