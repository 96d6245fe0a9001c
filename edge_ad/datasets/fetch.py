"""Downloading ds004504, and directions to the cohorts that cannot be downloaded for you.

pooch would not do: it neither resumes a file nor stops at its stated size, and it knows nothing of
S3's lists and multipart checksums.
"""

import hashlib
import os
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from http.client import HTTPException
from pathlib import Path
from typing import TypeVar
from urllib.error import HTTPError

from edge_ad._text import some
from edge_ad.datasets.archives import inner_parts
from edge_ad.datasets.bucket import CHUNK, Bucket, Item
from edge_ad.errors import InputError

OPENNEURO = "https://s3.amazonaws.com/openneuro.org"
DIRECTIONS = {
    "valladolid": (
        "Download the preproctrialsNN.mat files from https://osf.io/jbysn into one folder, and "
        "give that folder as DATASET. No licence is stated. Cite Escudero et al. 2006 and "
        "Smith et al. 2017."
    ),
    "florida": (
        "Download EEG_data.zip from https://osf.io/2v5md and give it as DATASET. No licence is "
        "stated. Cite Vicchietti et al. 2023, doi:10.1038/s41598-023-32664-8."
    ),
    "eegmat": (
        "Download the resting recordings, SubjectNN_1.edf, from "
        "https://physionet.org/content/eegmat and list them in a labels.csv of file, person, "
        "group, all as control. Licence ODC-By 1.0. Cite Zyma et al. 2019."
    ),
    "mumtaz": (
        "Download the EDF files from doi:10.6084/m9.figshare.4244171.v2 and list those with eyes "
        "closed in a labels.csv of file, person, group, as control or depression. Licence "
        "CC BY 4.0. Cite Mumtaz 2016."
    ),
    "bissau": (
        "Download the Guinea-Bissau recordings from Zenodo record 1252141, and list their "
        "eyes-closed parts in a labels.csv of file, person, group, as control or epilepsy. Licence "
        "CC BY 4.0. Cite van Hees et al. 2018, doi:10.1101/324954."
    ),
    "ancona": (
        "See Alessandrini et al. 2022, doi:10.3390/s22103696, for its EDF recordings, and list "
        "them in a labels.csv of file, person, group. Licence CC BY 4.0."
    ),
}
_RETRY_PAUSES = (1, 2, 4, 8)  # seconds
_T = TypeVar("_T")


@dataclass(frozen=True)
class Fetched:
    """A complete download. `unverified` files had no checksum and were checked by size alone."""

    files: int
    size: int
    unverified: tuple[str, ...]


def fetch(
    name: str,
    folder: Path,
    *,
    mirror: str,
    progress: Callable[[int, int], None] = lambda done, total: None,
    sleep: Callable[[float], None] = time.sleep,
) -> Fetched:
    """Copy dataset `name` from an S3 bucket into `folder`, continuing any earlier attempt.

    A file takes its name only once it is whole and checked, and no file is ever replaced.
    `progress` is told the bytes done and the bytes in all.
    """
    bucket = Bucket(mirror)
    plan = _plan(_retrying(partial(bucket.items, f"{name}/"), bucket, sleep), name, folder)
    if not plan:
        raise InputError(f"{bucket.url} has no files under {name}/. Check --mirror.")
    total = sum(item.size for item in plan.values())
    _check_room(plan, folder)
    done, unverified, differing = 0, [], []

    def report(received: int) -> None:
        progress(done + received, total)

    for path, item in plan.items():
        step = partial(_obtain, bucket, item, path, report)
        verified = _retrying(step, bucket, sleep)
        if verified is None:
            unverified.append(path.relative_to(folder).as_posix())
        elif not verified:
            differing.append(str(path))
        report(item.size)
        done += item.size
    if differing:
        raise InputError(
            f"These files differ from the published ones and were left as they are: "
            f"{some(differing)}. Move them away and run this again. All others are complete."
        )
    return Fetched(len(plan), total, tuple(unverified))


def _plan(items: list[Item], name: str, folder: Path) -> dict[Path, Item]:
    """Where each file goes, in the order of download."""
    plan = {}
    for item in items:
        parts = inner_parts(item.key.removeprefix(f"{name}/"))
        if parts is None or not item.key.startswith(f"{name}/"):
            raise InputError(
                f"The server lists {item.key!r}, which lies outside {name}/. "
                "Nothing was downloaded. Try another --mirror."
            )
        # Hidden files are version-control settings, which no server should get to write.
        if parts and not item.key.endswith("/") and not any(p.startswith(".") for p in parts):
            plan[folder.joinpath(*parts)] = item
    # Without participants.tsv a folder does not load, so half a cohort cannot pass for all of it.
    return dict(sorted(plan.items(), key=lambda pair: pair[0].name == "participants.tsv"))


def _partial_path(item: Item, path: Path) -> Path:
    """Named after the version, so that two versions of a file are never spliced."""
    version = hashlib.sha256(repr((item.key, item.size, item.etag)).encode()).hexdigest()[:16]
    return path.with_name(f".{version}.part")


def _size(path: Path) -> int:
    return path.stat().st_size if path.is_file() else 0


def _check_room(plan: dict[Path, Item], folder: Path) -> None:
    with _on_disk(folder):
        folder.mkdir(parents=True, exist_ok=True)
        free = shutil.disk_usage(folder).free
        needed = sum(
            item.size - _size(_partial_path(item, path))
            for path, item in plan.items()
            if not path.exists()
        )
    if needed > free:
        raise InputError(
            f"The download needs {needed / 1e9:.1f} GB but {folder} has {free / 1e9:.1f} GB "
            "free. Make room or choose another --out."
        )


def _obtain(bucket: Bucket, item: Item, path: Path, report: Callable[[int], None]) -> bool | None:
    """Download `path` unless it exists, and say whether it is `item`, as `Bucket.matches` does."""
    if path.exists():
        return path.is_file() and bucket.matches(item, path)
    part = _partial_path(item, path)
    with _on_disk(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        part.touch()
    if _size(part) < item.size:
        _receive(bucket, item, part, report)
    verified = bucket.matches(item, part)
    with _on_disk(path):
        if verified is not False:
            with part.open("rb") as written:
                os.fsync(written.fileno())
            part.replace(path)
            return verified
        part.unlink()
    raise ConnectionError(f"{item.key} does not match its published size and checksum")


def _receive(bucket: Bucket, item: Item, part: Path, report: Callable[[int], None]) -> None:
    response, received = bucket.open(item, _size(part))
    with response:
        with _on_disk(part):
            os.truncate(part, received)
        while received <= item.size and (chunk := response.read1(CHUNK)):
            with _on_disk(part), part.open("ab") as file:
                received += file.write(chunk)
            report(min(received, item.size))
    if received < item.size:
        raise ConnectionError(f"the connection closed part-way through {item.key}")


@contextmanager
def _on_disk(path: Path) -> Iterator[None]:
    """Keep a disk's failures apart from the network's, which are retried."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Make room or choose another --out; "
            "what has been downloaded is kept."
        ) from error


def _retrying(step: Callable[[], _T], bucket: Bucket, sleep: Callable[[float], None]) -> _T:
    pauses = iter(_RETRY_PAUSES)
    while True:
        try:
            return step()
        except (OSError, HTTPException) as error:
            cause, pause = str(getattr(error, "reason", error)), next(pauses, None)
            if isinstance(error, HTTPError):
                cause = f"HTTP {error.code} for {error.url}"
                if error.code == 412:
                    cause = f"{error.url} changed on the server during the download"
                if error.code < 500 and error.code not in (408, 429):
                    pause = None
            if pause is None:
                raise InputError(
                    f"Cannot download from {bucket.url}: {cause}. Run the same command to "
                    "continue where it stopped, or try another --mirror."
                ) from error
            sleep(pause)
