"""Ways to open the files in `stored/`, by the product and past it."""

import json
import shutil
import sqlite3
from contextlib import closing

import h5py
import numpy as np

from eigenburst import load_kernel, save_kernel
from release.record import SECOND


def copied(name, folder):
    """A copy of one of the second release's folders: even reading a journal may write beside it."""
    return shutil.copytree(SECOND / name, folder / name)


def rows(path, query, *values):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(query, values).fetchall()


def messages_in(journal):
    return [json.loads(text) for (text,) in rows(journal, "SELECT message FROM triggers")]


def assert_whole(path, folder):
    """A kernel has all that its file holds, and still has once it is saved and loaded again."""
    save_kernel(load_kernel(path), folder / "again.h5")
    with h5py.File(path) as file:
        description = json.loads(file["description"][()].tobytes())
        for kernel in load_kernel(path), load_kernel(folder / "again.h5"):
            assert list(kernel.catalogue.names) == description["names"]
            assert kernel.origin == description["origin"]
            parts = {"noise": kernel.spectrum, "catalogue": kernel.catalogue}
            for group in file.keys() - {"description"}:
                for name, dataset in file[group].items():
                    if group == "glitches":
                        loaded = kernel.glitches
                    else:
                        owner = kernel if name == "merging" else parts.get(group, kernel.bank)
                        loaded = getattr(owner, name)
                    assert np.array_equal(loaded, dataset[()]), dataset.name
