"""The [notify] table of a rig file. Runs embed the rig file, so secrets are named here, not written."""

from typing import Annotated, Literal

from pydantic import Field

from rig_control.config.fields import Table
from rig_control.config.keys import Key

Occasion = Literal["trip", "prompt", "end"]
_Line = Annotated[str, Field(pattern=r"^[^\r\n]+$")]


class Email(Table):
    to: Annotated[list[_Line], Key("The addresses to write to.")] = Field(min_length=1)
    sender: Annotated[_Line, Key("The address that the mail comes from.")]
    server: Annotated[str, Key("The name of the outgoing mail server.")]
    port: Annotated[int, Key("Of that server.")] = Field(default=587, ge=1, le=65535)
    security: Annotated[Literal["starttls", "tls", "none"], Key("How the connection is encrypted.")] = (
        "starttls"
    )
    user: Annotated[str | None, Key("The name to log in with, if the server asks for one.")] = None
    password_variable: Annotated[
        str | None,
        Key(
            "The environment variable that holds the password. Runs keep the rig file, so it is not written here."
        ),
    ] = None


class Notify(Table):
    webhook: Annotated[
        Annotated[str, Field(pattern=r"^https?://\S+$")] | None,
        Key("A web address that each message is posted to, such as a chat's."),
    ] = None
    webhook_variable: Annotated[
        str | None, Key("In its place, the environment variable that holds an address which is secret.")
    ] = None
    email: Annotated[Email | None, Key("Each message is also sent as a mail.", label="E-mail")] = None
    on: Annotated[list[Occasion], Key("When a message is sent.", label="Occasions")] = Field(
        default=["trip", "prompt", "end"]
    )
