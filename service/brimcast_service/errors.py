"""The service's own refusals. The engine's `InputError` covers bad input."""

from typing import ClassVar

RETRY_SOON = {"Retry-After": "2"}


class ServiceError(Exception):
    """A refusal with its HTTP status, a stable `code` for programs and a `message` for people."""

    status: ClassVar[int] = 400

    def __init__(self, code: str, message: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.headers = headers or {}


class UnauthorisedError(ServiceError):
    status = 401


class ForbiddenError(ServiceError):
    status = 403


class NotFoundError(ServiceError):
    status = 404


class WrongStateError(ServiceError):
    status = 409


class PreconditionError(ServiceError):
    status = 412


class TooLargeError(ServiceError):
    status = 413


class QueueFullError(ServiceError):
    status = 429


class NoRoomError(ServiceError):
    status = 429


class StalledError(ServiceError):
    status = 408


class NotReadyError(ServiceError):
    status = 503


class SetupError(Exception):
    """The service cannot start as it is configured."""
