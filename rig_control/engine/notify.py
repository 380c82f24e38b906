"""Telling someone of a trip, a prompt or the end. A failure to do so never touches the run."""

import json
import os
import smtplib
import ssl
import threading
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from email.message import EmailMessage
from typing import Any

_TIMEOUT = 10.0


def _secret(variable: str) -> str:
    if variable not in os.environ:
        raise OSError(f"the environment variable {variable} is not set")
    return os.environ[variable]


def _post(settings: dict[str, Any], content: dict[str, str]) -> None:
    url = settings["webhook"] or _secret(settings["webhook_variable"])
    if not url.startswith(("http://", "https://")):
        raise OSError("its address does not begin with http:// or https://")
    request = urllib.request.Request(url, json.dumps(content).encode(), {"Content-Type": "application/json"})
    try:
        urllib.request.urlopen(request, timeout=_TIMEOUT).close()
    except urllib.error.HTTPError as error:
        error.close()
        raise


def _mail(settings: dict[str, Any], content: dict[str, str]) -> None:
    mail, message = settings["email"], EmailMessage()
    message["From"], message["To"] = mail["sender"], ", ".join(mail["to"])
    message["Subject"] = " ".join(content["text"].split())[:120]
    message.set_content(f"{content['text']}\n\nRun: {content['run']}\n")
    where = {"host": mail["server"], "port": mail["port"], "timeout": _TIMEOUT, "local_hostname": "localhost"}
    tls = mail["security"] == "tls"
    with (
        smtplib.SMTP_SSL(**where, context=ssl.create_default_context())
        if tls
        else smtplib.SMTP(**where) as server
    ):
        if mail["security"] == "starttls":
            server.starttls(context=ssl.create_default_context())
        if mail["user"]:
            server.login(mail["user"], _secret(mail["password_variable"] or "RIG_MAIL_PASSWORD"))
        server.send_message(message)


class Notifier:
    """`settings` is the [notify] table as a dict. Each message has its own thread, which calls `failed`."""

    def __init__(self, settings: dict[str, Any], rig: str, run: str, failed: Callable[[str], None]) -> None:
        self._settings, self._rig, self._run, self._failed = settings, rig, run, failed
        wanted = {"webhook": settings["webhook"] or settings["webhook_variable"], "e-mail": settings["email"]}
        self._ways = {name: way for name, way in (("webhook", _post), ("e-mail", _mail)) if wanted[name]}
        self._threads: list[threading.Thread] = []

    @property
    def active(self) -> bool:
        return bool(self._ways)

    def send(self, occasion: str, text: str) -> None:
        if occasion not in self._settings["on"]:
            return
        content = {"text": f"{self._rig}: {text}", "rig": self._rig, "occasion": occasion, "run": self._run}
        self._threads = [thread for thread in self._threads if thread.is_alive()]
        for name in self._ways:
            self._threads.append(threading.Thread(target=self._deliver, args=(name, content), daemon=True))
            self._threads[-1].start()

    def _deliver(self, name: str, content: dict[str, str]) -> None:
        try:
            self._ways[name](self._settings, content)
        except Exception as error:
            self._failed(f"The {name} could not be sent: {error}. Check [notify] in the rig file.")

    def finish(self) -> None:
        """Give the messages that are under way their time."""
        deadline = time.monotonic() + _TIMEOUT + 1
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))
