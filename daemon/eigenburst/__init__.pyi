from .api.coinciding import Coincidences, coincide
from .api.files import load_kernel, read_catalogue, save_kernel
from .api.reports import Report
from .api.result import SearchResult
from .api.searching import search

__all__ = [
    "Coincidences",
    "Report",
    "SearchResult",
    "coincide",
    "load_kernel",
    "read_catalogue",
    "save_kernel",
    "search",
]
__version__: str
