"""The [notify] table of a rig file. Runs embed the rig file, so secrets are named here, not written."""

from typing import Annotated, Literal

from pydantic import Field

from rig_control.config.fields import Table

Occasion = Literal["trip", "prompt", "end"]
_Line = Annotated[str, Field(pattern=r"^[^\r\n]+$")]


class Email(Table):
    to: list[_Line] = Field(min_length=1)
    sender: _Line
    server: str
    port: int = Field(default=587, ge=1, le=65535)
    security: Literal["starttls", "tls", "none"] = "starttls"
    user: str | None = None
    password_variable: str | None = None


class Notify(Table):
    webhook: Annotated[str, Field(pattern=r"^https?://\S+$")] | None = None
    webhook_variable: str | None = None
    email: Email | None = None
    on: list[Occasion] = Field(default=["trip", "prompt", "end"])
