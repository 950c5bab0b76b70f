"""API errors, and the JSON body that every error response has."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from sqlalchemy.exc import OperationalError
from starlette.exceptions import HTTPException

from hagaha.errors import HagahaError, LimitError, OutputError
from hagaha.service.jobs.queue import JobConflict

log = logging.getLogger("hagaha.service")


class ApiError(HTTPException):
    def __init__(
        self,
        status: int,
        code: str,
        message: str,
        details: dict[str, Any] | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(status, message, headers)
        self.code = code
        text = message.encode(errors="replace").decode()
        self.problem: dict[str, Any] = {"code": code, "message": text, "details": details or {}}

    def response(self) -> JSONResponse:
        return JSONResponse({"error": self.problem}, self.status_code, self.headers)


def not_found(what: str) -> ApiError:
    return ApiError(404, "not_found", f"There is no such {what}.")


def too_large(message: str) -> ApiError:
    return ApiError(413, "too_large", message)


def handle_errors(app: FastAPI) -> None:
    for kind in (HTTPException, RequestValidationError, HagahaError, OperationalError):
        app.add_exception_handler(kind, _answer)


def _broken_rule(error: Mapping[str, Any]) -> dict[str, Any]:
    """What a client needs to word a validation error in its own language."""
    context = error.get("ctx", {})
    limits = (context[name] for name in ("min_length", "max_length", "ge", "le") if name in context)
    return {"field": error["loc"][-1], "rule": error["type"], "limit": next(limits, None)}


async def _answer(request: Request, error: Exception) -> JSONResponse:
    if isinstance(error, ApiError):
        return error.response()
    if isinstance(error, HTTPException):
        code = HTTPStatus(error.status_code).name.lower()
        return ApiError(error.status_code, code, error.detail, headers=error.headers).response()
    if isinstance(error, RequestValidationError):
        # Pydantic's own report repeats the input, which may be a password.
        fields = {".".join(map(str, each["loc"])): each["msg"] for each in error.errors()}
        message = "; ".join(f"{name.rpartition('.')[2]}: {fields[name]}" for name in fields)
        details = {"fields": fields, "rules": [_broken_rule(each) for each in error.errors()]}
        return ApiError(422, "invalid", message, details).response()
    if isinstance(error, OperationalError | OutputError):
        extra = {"fields": {"request_id": request.state.request_id}}
        log.error("storage failed", exc_info=error, extra=extra)
        message = "The database or the disk is not available. Try again."
        return ApiError(503, "unavailable", message).response()
    if isinstance(error, LimitError):
        return too_large(str(error)).response()
    if isinstance(error, JobConflict):
        return ApiError(409, "conflict", str(error)).response()
    return ApiError(422, "refused", str(error)).response()
