"""Turn what boto3 raises into the errors of the storage interface.

Its own messages, and a server's, may name the endpoint, the account or a key, so none is passed on.
Only the code NoSuchKey means that an object is gone: a 404 may be the bucket's, or a proxy's.
"""

import errno
import re

from premisagent.model.errors import UsageError
from premisagent.storage.interface import ArchivedError, OutageError

_CODE = re.compile(r"[A-Za-z0-9.]{1,40}")
_SET_THEM = "set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
_EXPIRED = ("ExpiredToken", "ExpiredTokenException", "TokenRefreshRequired")
_REFUSED = ("InvalidAccessKeyId", "SignatureDoesNotMatch", "InvalidToken", "InvalidClientTokenId")
_ELSEWHERE = (
    "PermanentRedirect",
    "AuthorizationHeaderMalformed",
    "IllegalLocationConstraintException",
)


class CredentialsError(OutageError):
    """There are none, or they are no longer good."""


class NotFoundError(OSError):
    """A 404 that does not say what was not found."""


class ReplacedError(OSError):
    """The object is no longer the one that was opened."""

    def __init__(self) -> None:
        super().__init__(errno.ESTALE, "it was replaced while it was read")


def not_understood(what: str) -> OSError:
    return OutageError(errno.EPROTO, f"the S3 server {what}; check AWS_ENDPOINT_URL and any proxy")


def of_settings(error: Exception) -> Exception:
    kind = type(error).__name__
    if kind in ("CredentialRetrievalError", "MetadataRetrievalError"):
        return of_request(error)
    what = {
        "ProfileNotFound": "AWS_PROFILE names no profile that there is",
        "ConfigParseError": "an AWS configuration or credentials file cannot be parsed",
        "PartialCredentialsError": f"the credentials are incomplete; {_SET_THEM}",
        "InvalidRegionError": "the region is not a region's name",
    }.get(kind, f"{kind}; check AWS_ENDPOINT_URL, the other AWS_ variables and ~/.aws/config")
    return UsageError(f"the AWS settings cannot be used: {what}")


def of_request(error: Exception) -> OSError:
    from botocore import exceptions

    kind = type(error).__name__
    if isinstance(error, exceptions.ClientError):
        code = str(error.response.get("Error", {}).get("Code", ""))
        status = int(error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0))
        return _of_answer(code if _CODE.fullmatch(code) else str(status), status)
    if isinstance(error, exceptions.NoCredentialsError):
        return CredentialsError(errno.EACCES, f"no AWS credentials were found; {_SET_THEM}")
    if re.search("Credential|Token|SSO|Metadata|Login", kind):
        return CredentialsError(errno.EACCES, f"the AWS credentials cannot be had ({kind})")
    if "Timeout" in kind:
        return OutageError(errno.ETIMEDOUT, "the S3 server did not answer in time")
    if "SSL" in kind:
        why = "no secure connection to the S3 server can be made; check AWS_CA_BUNDLE"
        return OutageError(errno.ECONNABORTED, why)
    if isinstance(error, exceptions.ConnectionError):
        why = "the S3 server cannot be reached; check the network and AWS_ENDPOINT_URL"
        return OutageError(errno.ECONNREFUSED, why)
    if isinstance(error, exceptions.HTTPClientError):
        return OutageError(errno.ECONNRESET, "the connection to the S3 server broke off")
    if isinstance(error, exceptions.ParamValidationError):
        return OSError(errno.EINVAL, "no bucket can have that name")
    return not_understood(f"gave an answer that cannot be understood ({kind})")


def _of_answer(code: str, status: int) -> OSError:
    if code == "NoSuchKey":
        return FileNotFoundError(errno.ENOENT, "there is no such object")
    if code == "InvalidObjectState":
        return ArchivedError(errno.ENODATA, "it is archived, and has to be restored first")
    if status in (412, 416):
        return ReplacedError()
    if code == "NoSuchBucket":
        why = "there is no such bucket; check its name and AWS_ENDPOINT_URL"
        return OutageError(errno.ENXIO, why)
    if code in _EXPIRED:
        return CredentialsError(errno.EACCES, "the AWS credentials have expired; renew them")
    if code in _REFUSED:
        return CredentialsError(errno.EACCES, f"the AWS credentials were refused ({code})")
    if code == "RequestTimeTooSkewed":
        return OutageError(errno.EACCES, "this host's clock is too far from the server's; set it")
    if code in _ELSEWHERE:
        return OutageError(errno.ENXIO, "the bucket is in another region; set AWS_DEFAULT_REGION")
    if status in (401, 403):
        why = f"access is denied ({code}); allow s3:ListBucket and s3:GetObject"
        return PermissionError(errno.EACCES, why)
    if status in (429, 503):
        return OutageError(errno.EBUSY, f"the S3 server is too busy ({code})")
    kind = NotFoundError if status == 404 else OSError
    return kind(errno.EIO, f"the S3 server answered with an error ({code})")
