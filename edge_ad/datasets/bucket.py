"""The little of Amazon S3's protocol that it takes to list a public bucket and check a file."""

import hashlib
import re
from dataclasses import dataclass
from http.client import HTTPResponse
from pathlib import Path
from typing import cast
from urllib.error import HTTPError
from urllib.parse import quote, urlencode, urlsplit
from urllib.request import Request, urlopen
from xml.etree import ElementTree

from edge_ad.datasets.archives import MAX_MEMBERS
from edge_ad.errors import InputError

CHUNK = 1 << 20
_TIMEOUT = 30  # seconds of silence
_MAX_PAGE_BYTES = 8 << 20  # a page lists 1,000 keys of up to 1 KiB
_MAX_PAGES = 1000
_MAX_PARTS = 10_000
_MD5_ETAG = re.compile(r"([0-9a-f]{32})(?:-([0-9]{1,5}))?")


@dataclass(frozen=True)
class Item:
    """A file in a bucket. `etag` is without its quotation marks."""

    key: str
    size: int
    etag: str


class Bucket:
    """A bucket that answers without credentials at `url`."""

    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url)
            valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            valid = False
        if not valid or not re.fullmatch(r"[!-~]+", url) or re.search("[?#@]", url):
            raise InputError(
                f"{url!r} is not a bucket's address. Write it like https://HOST/BUCKET."
            )
        self.url = url.rstrip("/")

    def items(self, prefix: str) -> list[Item]:
        """Every file whose key starts with `prefix` (ListObjectsV2)."""
        items: list[Item] = []
        query = {"list-type": "2", "prefix": prefix}
        for _ in range(_MAX_PAGES):
            with _request(f"{self.url}?{urlencode(query, quote_via=quote)}") as response:
                content = response.read(_MAX_PAGE_BYTES)
                if response.length and len(content) < _MAX_PAGE_BYTES:
                    raise ConnectionError("the list of files was cut short")
            listed, token = self._parse_page(content)
            items += listed
            if token is None:
                return items
            if len(items) > MAX_MEMBERS or token == query.get("continuation-token"):
                break
            query["continuation-token"] = token
        raise InputError(f"The list of files at {self.url} does not end. Try another --mirror.")

    def _parse_page(self, content: bytes) -> tuple[list[Item], str | None]:
        try:
            page = ElementTree.fromstring(content)
            items = [
                Item(
                    node.findtext("{*}Key", ""),
                    int(node.findtext("{*}Size", "")),
                    node.findtext("{*}ETag", "").strip('"'),
                )
                for node in page.iterfind("{*}Contents")
            ]
            more = page.findtext("{*}IsTruncated") == "true"
            token = page.findtext("{*}NextContinuationToken") if more else None
            sound = all(item.size >= 0 and re.fullmatch("[!#-~]*", item.etag) for item in items)
            if page.tag.endswith("ListBucketResult") and sound and (token or not more):
                return items, token
        except (ElementTree.ParseError, ValueError, LookupError):
            pass
        raise InputError(
            f"{self.url} did not answer with an S3 list of files. Give --mirror the address of "
            "an S3-compatible bucket, or check for a proxy or sign-in page in the way."
        )

    def open(self, item: Item, start: int) -> tuple[HTTPResponse, int]:
        """Request a file from byte `start`. Also gives the byte at which the answer does start."""
        headers = {"Range": f"bytes={start}-"} if start else {}
        if item.etag:
            headers["If-Match"] = f'"{item.etag}"'
        response = _request(self._address(item), headers)
        if response.status != 206:
            return response, 0
        if not response.headers.get("Content-Range", "").startswith(f"bytes {start}-"):
            response.close()
            raise InputError(f"{self.url} sent the wrong part of {item.key}. Try another --mirror.")
        return response, start

    def matches(self, item: Item, path: Path) -> bool | None:
        """Whether `path` is this file. None if its size is right and there is no checksum.

        An ETag is the file's MD5 or, after an upload in N parts, the MD5 of their MD5s and "-N".
        """
        if path.stat().st_size != item.size:
            return False
        etag = _MD5_ETAG.fullmatch(item.etag.lower())
        if not etag:
            return None
        sizes = self._part_sizes(item, int(etag[2])) if etag[2] else [item.size]
        if sizes is None:
            return None
        digests = []
        with path.open("rb") as file:
            for size in sizes:
                digest = hashlib.md5(usedforsecurity=False)
                for done in range(0, size, CHUNK):
                    digest.update(file.read(min(CHUNK, size - done)))
                digests.append(digest.digest())
        if etag[2]:
            return hashlib.md5(b"".join(digests), usedforsecurity=False).hexdigest() == etag[1]
        return digests[0].hex() == etag[1]

    def _part_sizes(self, item: Item, count: int) -> list[int] | None:
        """The sizes in which a file was uploaded, or None if the server does not tell."""
        sizes: list[int] = []
        for number in range(1, min(count, _MAX_PARTS) + 1):
            try:
                with _request(f"{self._address(item)}?partNumber={number}", method="HEAD") as part:
                    length = part.headers.get("Content-Length", "")
            except HTTPError as error:
                if error.code >= 500 and error.code != 501:
                    raise
                return None
            if not length.isdecimal() or sum(sizes) + int(length) > item.size:
                return None
            sizes.append(int(length))
        return sizes if sum(sizes) == item.size else None

    def _address(self, item: Item) -> str:
        return f"{self.url}/{quote(item.key)}"


def _request(url: str, headers: dict[str, str] | None = None, method: str = "GET") -> HTTPResponse:
    request = Request(url, headers={"User-Agent": "edge-ad", **(headers or {})}, method=method)
    try:
        return cast(HTTPResponse, urlopen(request, timeout=_TIMEOUT))
    except HTTPError as error:
        error.close()
        raise
