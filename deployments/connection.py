"""Whether a Prefect server can be used, and in one sentence why not."""

from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus

import httpx
import prefect
from packaging.version import Version
from prefect.client.base import ServerType
from prefect.settings import (
    PREFECT_API_URL,
    PREFECT_CLIENT_MAX_RETRIES,
    PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED,
    get_current_settings,
    temporary_settings,
)

from aquafill.errors import AquafillError
from aquafill.loopback import bypass_proxy
from aquafill.workspace.remote import without_credentials

_OURS = Version(prefect.__version__)
_REFUSED = {HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN}
_NOT_UNDERSTOOD = {HTTPStatus.NOT_FOUND, HTTPStatus.METHOD_NOT_ALLOWED, HTTPStatus.UNPROCESSABLE_ENTITY}


class NoAnswerError(AquafillError):
    """Nothing answers at a Prefect server's address."""


def configured_api() -> str | None:
    """The server that the environment or the active Prefect profile names, if any."""
    return get_current_settings().api.url


def require_server(api: str) -> Version:
    """Refuse a server that does not answer, does not let us in, or is of another major version. Gives its version."""
    bypass_proxy(api)
    try:
        version = _ask_version(api)
    except httpx.HTTPStatusError as error:
        raise _explain(api, error.response.status_code) from None
    except httpx.TransportError as error:
        raise NoAnswerError(
            f"{_named(api)} does not answer ({str(error) or type(error).__name__}); start it, or unset "
            "PREFECT_API_URL so that aquafill starts its own."
        ) from None
    except (ValueError, TypeError, httpx.InvalidURL):
        raise _explain(api, HTTPStatus.NOT_FOUND) from None
    if version.major != _OURS.major:
        raise _wrong_version(api, version)
    return version


def is_answered(api: str) -> bool:
    """Whether a server is there. One that is there but cannot be used is refused."""
    try:
        require_server(api)
    except NoAnswerError:
        return False
    return True


@contextmanager
def using(api: str) -> Iterator[None]:
    """Talk to one server. An older one is tried, and refused at the first request that it does not understand."""
    version = require_server(api)
    try:
        # With the address in the settings, Dask workers report to this server and start none of their own.
        with temporary_settings({PREFECT_API_URL: api}):
            yield
    except Exception as error:
        status = _status_behind(error)
        if status in _REFUSED:
            raise _explain(api, status) from None
        if status in _NOT_UNDERSTOOD and version < _OURS:
            raise _wrong_version(api, version) from None
        raise


def _status_behind(error: BaseException | None) -> int:
    """The answer of the server that caused an error, which Prefect may have wrapped. 0 if none did."""
    while error:
        if isinstance(error, httpx.HTTPStatusError):
            return error.response.status_code
        error = error.__cause__
    return 0


def _ask_version(api: str) -> Version:
    with (
        temporary_settings(
            {PREFECT_API_URL: api, PREFECT_CLIENT_MAX_RETRIES: 0, PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED: False}
        ),
        prefect.get_client(sync_client=True) as client,
    ):
        if client.server_type is not ServerType.CLOUD:
            return Version(client.api_version())  # unlike the check of health, this needs the password
        if error := client.api_healthcheck():
            raise error
        return _OURS  # Prefect Cloud serves every client


def _named(api: str) -> str:
    return f"The Prefect server at {without_credentials(api)}"


def _wrong_version(api: str, version: Version) -> AquafillError:
    return AquafillError(
        f"{_named(api)} is of version {version}, which the Prefect {_OURS} installed here cannot use; give it version "
        f"{_OURS} or a later {_OURS.major}.x, or unset PREFECT_API_URL so that aquafill starts its own."
    )


def _explain(api: str, status: int) -> AquafillError:
    if status in _REFUSED:
        settings = get_current_settings().api
        cause = (
            "refuses the password or key that is set"
            if settings.auth_string or settings.key
            else "wants a password or key"
        )
        return AquafillError(
            f"{_named(api)} {cause}; set PREFECT_API_AUTH_STRING to its user:password, or PREFECT_API_KEY to its key."
        )
    if status == HTTPStatus.PROXY_AUTHENTICATION_REQUIRED:
        return AquafillError(
            f"{_named(api)} lies behind a proxy that wants a password; put that in HTTP_PROXY, or the server's host "
            "in NO_PROXY."
        )
    if status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        return NoAnswerError(f"{_named(api)} does not answer (status {status}); check it, and any proxy on the way.")
    return AquafillError(
        f"What answers at {without_credentials(api)} is not the API of Prefect {_OURS.major}; check PREFECT_API_URL, "
        "which usually ends in /api."
    )
