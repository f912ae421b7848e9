"""Repeat a download that boto3 has made, for another key, at half the cost in processor time.

Most of what boto3 spends on a small object goes into finding the same endpoint and parsing headers
that nobody wants. This takes the address and the region from a request of boto3's that succeeded,
and uses its signer, its credentials and its connections. Whatever is unusual, and whatever is not
answered with the object, is left to boto3.
"""

import contextlib
import re
import threading
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple
from urllib.parse import quote

from botocore.auth import S3SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.response import StreamingBody

_USUAL_SIGNATURE = re.compile(
    rb"AWS4-HMAC-SHA256 Credential=.*/([^/]+)/s3/aws4_request, "
    rb"SignedHeaders=host;x-amz-content-sha256;x-amz-date(;x-amz-security-token)?,"
)
_HEADERS = {
    "ETag": "etag",
    "VersionId": "x-amz-version-id",
    "StorageClass": "x-amz-storage-class",
    "Restore": "x-amz-restore",
}


class _Route(NamedTuple):
    start_of_url: str
    region: str
    user_agent: str


class DirectGet:
    def __init__(self, s3: Any, credentials: Any) -> None:
        self._credentials = credentials
        self._connections = getattr(getattr(s3, "_endpoint", None), "http_session", None)
        self._routes: dict[str, _Route] = {}
        self._last = threading.local()
        s3.meta.events.register("before-send.s3.GetObject", self._note)

    def learn(self, bucket: str, key: str) -> None:
        """Call this when boto3 has just got an object on this thread."""
        request, end = self._last.request, _in_url(key)
        signed = _USUAL_SIGNATURE.match(_as_bytes(request.headers.get("Authorization", "")))
        if self._connections and signed and request.url.endswith("/" + end):
            agent = _as_bytes(request.headers.get("User-Agent", "")).decode()
            self._routes[bucket] = _Route(request.url[: -len(end)], signed[1].decode(), agent)

    def get(self, bucket: str, key: str) -> dict[str, Any] | None:
        """Return what `get_object` would, as far as it is used; None if that has to be asked."""
        if (route := self._routes.get(bucket)) is None:
            return None
        with contextlib.suppress(Exception):
            url, headers = route.start_of_url + _in_url(key), {"User-Agent": route.user_agent}
            request = AWSRequest("GET", url, headers, stream_output=True)
            credentials = self._credentials.get_frozen_credentials()
            S3SigV4Auth(credentials, "s3", route.region).add_auth(request)
            return _parsed(self._connections.send(request.prepare()))  # type: ignore[union-attr]
        self._routes.pop(bucket, None)
        return None

    def _note(self, request: Any, **_: object) -> None:
        self._last.request = request


def _parsed(response: Any) -> dict[str, Any]:
    headers = response.raw.headers
    try:
        if response.status_code != 200:
            raise ValueError(response.status_code)
        size = int(headers["content-length"])
        answer = {name: headers[header] for name, header in _HEADERS.items() if header in headers}
        answer["LastModified"] = parsedate_to_datetime(headers["last-modified"])
    except Exception:
        response.raw.close()
        raise
    return answer | {"ContentLength": size, "Body": StreamingBody(response.raw, size)}


def _in_url(key: str) -> str:
    return quote(key, safe="/~")


def _as_bytes(value: str | bytes) -> bytes:
    return value.encode() if isinstance(value, str) else value
