"""The web page, served by `rig web` beside real engines, in real time. WEB_PICTURES names a folder for pictures."""

import contextlib
import http.client
import json
import os
import shutil
import signal
import socket
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from rig_control.engine.client import Client, EngineGoneError, running_engines
from rig_control.engine.messages import Control
from rig_control.examples import copy_example
from rig_control.operations.web import served_pages, start_page, stop_pages
from rig_control.web.access import Access
from tests.engine.processes import client_of, command, pid_of, served, strike, until
from tests.web.browser import DESKTOP, PHONE, PROGRAM, browser

HEATER = Path(__file__).parents[1] / "cases" / "heater"
MARKUP = "<img src=x onerror=document.title='run'> & <b>rig</b>"
needs_browser = pytest.mark.skipif(PROGRAM is None, reason="needs Chromium")


@contextlib.contextmanager
def page(*options):
    with command("web", "--port", 0, *options) as process:
        yield process.stdout.readline().strip(), process


def fetch(link, path="/state", method="GET", **headers):
    parts = urlsplit(link)
    with contextlib.closing(http.client.HTTPConnection(parts.hostname, parts.port, timeout=30)) as connection:
        connection.request(method, path + "&?"["?" not in path] + parts.query, headers=headers)
        reply = connection.getresponse()
        return reply.status, reply.read()


def state(link):
    return json.loads(fetch(link)[1])


def look(chromium, name):
    """At both sizes the state and the banners are in the first screen, and nothing is wider than it."""
    for size in (PHONE, DESKTOP):
        chromium.resize(size)
        assert chromium.value("document.documentElement.scrollWidth") <= size[0]
        assert chromium.value("banners.getBoundingClientRect().bottom") < size[1] / 2
        if folder := os.environ.get("WEB_PICTURES"):
            chromium.screenshot(Path(folder, f"{name}-{size[0]}.png"))


@pytest.fixture
def heater(tmp_path):
    rig = Path(shutil.copytree(HEATER, tmp_path / "heater"), "rig.toml")
    rig.write_text(rig.read_text("utf-8").replace("Heated block", MARKUP), "utf-8")
    return rig


@needs_browser
def test_a_browser_sees_a_rig_run_trip_and_die_and_then_the_server_go(heater, tmp_path):
    with (
        page(heater, "--token") as (link, server), browser() as chromium, served(heater) as simulator,
        contextlib.ExitStack() as stack,
    ):  # fmt: skip
        assert {fetch(link.partition("?")[0], path)[0] for path in ("/", "/state", "/frame.png?token=x")} == {
            403
        }
        chromium.open(link)
        until(lambda: "No rig is running" in chromium.text("#banners"))
        stack.enter_context(command("run", heater, "--simulate", "--stay", "--out", tmp_path / "run.h5"))
        engine = stack.enter_context(client_of(heater))
        until(lambda: engine.call(Control.status)["state"] == "idle")
        engine.call(Control.note, text=MARKUP)
        engine.call(Control.start, plan=PLAN)
        until(
            lambda: "2 of 3 points" in chromium.text("#progress") and "15.00 V" in chromium.text("#outputs")
        )
        assert chromium.text("#state") == "RUNNING" and "left" in chromium.text("#progress")
        walls = chromium.value("[...points.rows].map(row => parseFloat(row.cells[3].innerText))")
        assert walls == pytest.approx([40, 30], abs=0.6)  # 20 °C and 2 K/W, at 10 and 5 W
        assert chromium.value("document.querySelector('#plots path').getTotalLength()") > 200
        assert chromium.text("h1") == MARKUP and MARKUP in chromium.text("#events")
        assert chromium.value("document.querySelectorAll('b, img[src=x]').length") == 0
        look(chromium, "running")
        engine.call(Control.reject, point=1, reason="a draught")
        until(lambda: "rejected" in chromium.text("#points") and "a draught" in chromium.text("#points"))

        strike(simulator, "offset:T_wall=60K")
        until(lambda: "confirmed safe." in chromium.text("#banners") and chromium.text("#state") == "TRIPPED")
        assert (
            "T_wall" in chromium.text("#banners")
            and chromium.value("outputs.rows[0].cells[1].innerText") == "0.00 V"
        )
        look(chromium, "tripped")

        os.kill(pid_of(heater), getattr(signal, "SIGKILL", signal.SIGTERM))
        until(lambda: chromium.text("#state") == "ENGINE DEAD")
        assert "STALE" in chromium.text("#banners") and "confirmed safe." not in chromium.text("#banners")
        assert chromium.value("main.className") == "stale"
        until(lambda: "The engine died" in chromium.text("#banners"))  # the guardian's word
        look(chromium, "killed")
        assert chromium.errors == []

        server.kill()
        until(lambda: chromium.text("#state") == "STALE", patience=20)
        assert "cannot be reached" in chromium.text("#banners")
        look(chromium, "no-contact")


PLAN = """
[[startup]]
set = { water = "5 kg/h" }
until = "m_water > 4 [kg/h]"
[[points]]
power = "5 W"
[[points]]
power = "10 W"
[[points]]
power = "22.5 W"
hold = "5 min"
"""


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs a way to freeze a process")
def test_the_page_changes_nothing_and_neither_side_holds_up_the_other(heater, tmp_path):
    with (
        command("run", heater, "--simulate", "--stay", "--out", tmp_path / "run.h5") as process,
        page(heater) as (link, server), client_of(heater) as engine,
    ):  # fmt: skip
        until(lambda: state(link).get("state") == ["IDLE, SAFE", ""])
        assert {fetch(link, method=method)[0] for method in ("POST", "PUT", "DELETE", "PATCH")} == {405}
        assert fetch(link, "/../rig.toml")[0] == 404 and fetch(link, "/state?span=x&plot=no")[0] == 200
        assert fetch(link, Host="elsewhere.example")[0] == 403
        (entry,) = running_engines(heater)
        assert entry["token"].encode() not in fetch(link)[1]
        with Client({**entry, "token": entry["viewing_token"]}) as viewer:
            assert viewer.call(Control.status)["safe"]
            with pytest.raises(EngineGoneError):
                viewer.call(Control.set, name="water", value="5 kg/h")
        assert engine.call(Control.status)["safe"]

        server.send_signal(signal.SIGSTOP)
        then = engine.call(Control.status)["time"]
        until(lambda: engine.call(Control.status)["time"] > then + 1)
        server.send_signal(signal.SIGCONT)

        process.send_signal(signal.SIGSTOP)
        until(lambda: state(link)["contact"] == "silent", patience=20)
        assert state(link)["state"] == ["NO ANSWER", "bad"] and "STALE" in state(link)["banners"][0][0][0]
        process.send_signal(signal.SIGCONT)
        until(lambda: state(link)["contact"] == "live")

        engine.call(Control.emergency)
        engine.call(Control.stop)
        until(lambda: state(link)["contact"] == "ended")
        assert state(link)["state"] == ["TRIPPED", "bad"]


def test_the_last_frame_is_shown(tmp_path):
    copy_example("air-water", tmp_path)
    with command("run", tmp_path / "rig.toml", "--simulate", "--stay"), page(tmp_path) as (link, _):
        until(lambda: state(link).get("frame"), patience=120)
        assert fetch(link, "/frame.png")[1].startswith(b"\x89PNG")
        assert [cells[:2] for cells, _ in state(link)["outputs"]] == [
            ["air", "by hand"],
            ["water", "by hand"],
        ]
        assert "Gas velocity [m/s]" in state(link)["headings"]


def test_any_address_but_loopback_needs_the_token():
    assert Access.at("127.0.0.1").token == Access.at("::1").token == Access.at("localhost").token == ""
    kept = Access.at("192.0.2.7")
    assert len(kept.token) >= 22 and Access.at("0.0.0.0").token == Access.at("rig-pc").token == kept.token
    assert kept.links(80) == [f"http://192.0.2.7:80/?token={kept.token}"]
    assert kept.admits("192.0.2.7", kept.token)
    assert not any(kept.admits("localhost", wrong) for wrong in ("", "é", kept.token[:-1]))
    assert Access.at("192.0.2.7", new_token=True).token != kept.token


def test_a_page_in_the_background_is_started_and_stopped(rig):
    found = start_page(port=0)
    try:
        assert served_pages() == [found] and state(found["links"][0])["rigs"] == {}
        assert "--stop" in rig("web", "--new-token").err
    finally:
        assert stop_pages() == [found]
    assert rig("web", "--stop", "--json").json == {"stopped": 0}


def test_a_port_in_use_and_a_missing_rig_are_explained(rig, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refusal = rig("web", "--port", taken.getsockname()[1])
    assert refusal.status == 2 and "--port" in refusal.err
    assert "does not exist" in rig("web", tmp_path / "no.toml").err
