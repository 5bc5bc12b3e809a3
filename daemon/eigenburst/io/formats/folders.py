"""The files in a folder and in its subfolders."""

from pathlib import Path

from eigenburst.values.errors import InputError


def files_under(folder: Path, limit: int) -> list[Path]:
    """Sorted, without hidden ones. Links are followed, but no folder is entered twice."""
    files: list[Path] = []
    waiting, seen = [folder], set()
    while waiting:
        if (real := (current := waiting.pop()).resolve()) in seen:
            continue
        seen.add(real)
        try:
            paths = [path for path in current.iterdir() if not path.name.startswith(".")]
        except OSError as error:
            raise InputError(f"{current}: cannot be listed ({error.strerror}); check it") from error
        waiting += sorted((path for path in paths if path.is_dir()), reverse=True)
        files += [path for path in paths if path.is_file()]
        if max(len(files), len(seen)) > limit:
            raise InputError(f"{folder}: has over the limit of {limit} files; give fewer")
    return sorted(files)
