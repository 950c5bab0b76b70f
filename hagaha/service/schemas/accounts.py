"""Requests and responses about the service's health, accounts and tokens."""

from datetime import datetime
from typing import Literal

from hagaha.service.schemas.base import In, Name, NewPassword, Out, Secret


class Health(Out):
    status: Literal["ok"]
    version: str
    setup_needed: bool


class LoginIn(In):
    name: Name
    password: Secret


class JoinIn(In):
    """The token of a setup or invitation link, and a new account or one that exists."""

    token: Secret
    name: Name
    password: NewPassword


class PasswordIn(In):
    current: Secret
    new: NewPassword


class SessionOut(Out):
    """With a cookie, send `csrf_token` as X-CSRF-Token on every request but GET."""

    id: int
    name: str
    admin: bool
    csrf_token: str | None


class TokenIn(In):
    name: Name


class TokenOut(Out):
    id: int
    name: str
    created_at: datetime


class NewTokenOut(TokenOut):
    token: str
