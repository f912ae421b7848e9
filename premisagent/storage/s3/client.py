"""This process's boto3 client, set up in the usual AWS ways. It is only ever asked to read."""

import contextlib
import threading
from datetime import datetime
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import urlsplit

from premisagent.model.errors import UsageError
from premisagent.storage.concurrent_io import WIDTH_FOR_SLOW_STORAGE
from premisagent.storage.s3 import failures

NOT_INSTALLED = "s3:// needs boto3; pip install 'premisagent[s3]'"
CONNECT_TIMEOUT, READ_TIMEOUT = 5.0, 12.0
"""Four tries of this length end before the time limit of a silent worker does."""

_lock = threading.Lock()
_current: "Client | None" = None


class Client:
    def __init__(self) -> None:
        try:
            import boto3.session
            import botocore.session
            from botocore.config import Config

            from premisagent.storage.s3.direct_get import DirectGet
        except ImportError:
            raise UsageError(NOT_INSTALLED) from None
        core = botocore.session.get_session()
        parsers = core.get_component("response_parser_factory")
        parsers.set_parser_defaults(timestamp_parser=_parse_time)
        config = Config(
            connect_timeout=CONNECT_TIMEOUT,
            read_timeout=READ_TIMEOUT,
            max_pool_connections=WIDTH_FOR_SLOW_STORAGE + 1,
            parameter_validation=False,
            # A stored checksum is no evidence, and one that fails would hide damage as a fault.
            response_checksum_validation="when_required",
        )
        try:
            mode = core.get_config_variable("retry_mode")
            config = config.merge(Config(retries={"mode": mode.replace("legacy", "standard")}))
            self._s3 = boto3.session.Session(botocore_session=core).client("s3", config=config)
            self._direct = DirectGet(self._s3, core.get_credentials())
            self._paces_itself = mode == "adaptive"
        except Exception as error:
            raise failures.of_settings(error) from None
        self.service = _service_of(self._s3.meta.endpoint_url, self._s3.meta.partition)
        """What tells this store from another with a bucket of the same name. It is never shown."""

    def download(self, bucket: str, key: str) -> dict[str, Any]:
        """Begin to get a whole object."""
        if answer := self._direct.get(bucket, key):
            return answer
        answer = self.call("get_object", Bucket=bucket, Key=key)
        if not self._paces_itself:
            self._direct.learn(bucket, key)
        return answer

    def call(self, operation: str, **parameters: object) -> dict[str, Any]:
        """Raise OSError once botocore has made its own retries."""
        try:
            answer: dict[str, Any] = getattr(self._s3, operation)(**parameters)
        except Exception as error:
            failure = failures.of_request(error)
            if isinstance(failure, failures.CredentialsError):
                forget_client()  # a service that runs for months finds new keys in their file
            raise failure from None
        return answer


def client() -> Client:
    global _current
    with _lock:
        _current = _current or Client()
        return _current


def forget_client() -> None:
    """Have the next request read the AWS settings anew."""
    global _current
    _current = None


def _service_of(endpoint: str, partition: str) -> str:
    """Amazon has many addresses for one bucket, whose name is unique within its partition."""
    address = urlsplit(endpoint)
    host = address.hostname or ""
    if host.endswith((".amazonaws.com", ".amazonaws.com.cn", ".api.aws")):
        return partition
    port = "" if address.port in (None, 80, 443) else address.port
    return f"{host}:{port}{address.path.rstrip('/')}"


def _parse_time(value: Any) -> datetime:
    """botocore's own parser takes longer than all the rest of a listing."""
    for parse in (datetime.fromisoformat, parsedate_to_datetime):
        with contextlib.suppress(ValueError, TypeError, AttributeError):
            if (moment := parse(value)).tzinfo:
                return moment
    from botocore.utils import parse_timestamp

    parsed: datetime = parse_timestamp(value)
    return parsed
