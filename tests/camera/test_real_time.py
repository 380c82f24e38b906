"""The camera's own processes, its commands through the service, and the stream behind them."""

import base64
import contextlib
import math
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path

import cv2
import h5py
import numpy as np
import pytest

from drivers import CommunicationError, Status
from drivers.cameras import EmulatedCamera
from rig_control import InputError, RigError, open_run
from rig_control.camera.saved_settings import with_settings
from rig_control.camera.worker import Worker
from rig_control.config.rig_file import load_rig
from rig_control.session import Options, Session
from rig_control.storage.clips import clips_of
from rig_control.video import streaming
from rig_control.video.pickup import Pickup
from tests.camera.filmed import CAMERA, PLAN, filmed, rig_with, ties
from tests.engine.processes import client_of, command, until
from tests.engine.trials import edited, files


@contextlib.contextmanager
def live(folder, text, **options):
    """An engine that stays, in a thread, and a client of its service."""
    rig, _, out = files(folder, text)
    session = Session(load_rig(rig), None, out, Options(stay=True, **options))
    with ThreadPoolExecutor(1) as pool:
        ending = pool.submit(session.run)
        with client_of(rig) as client:
            try:
                until(lambda: client.call("status")["state"] == "idle")
                yield session, client
            finally:
                client.call("stop")
        ending.result()


def picture_of(reply):
    return cv2.imdecode(np.frombuffer(base64.b64decode(reply["png"]), np.uint8), cv2.IMREAD_UNCHANGED)


def film(client, command="film", **arguments):
    before = client.call("camera")["last"]
    client.call(command, **arguments)
    return until(lambda: (last := client.call("camera")["last"]) != before and last)


def test_the_commands_of_a_console(tmp_path):
    with live(tmp_path, rig_with(), simulate=True, speed=math.inf) as (session, client):
        assert picture_of(client.call("preview")).shape == (32, 192)
        found = client.call("preview", overlay=True)
        assert picture_of(found).shape == (32, 192, 3)
        assert found["marks"]["channel"] == {"x": 0, "y": 6, "width": 192, "height": 20}
        assert found["marks"]["probes"][2] == 96
        assert picture_of(client.call("preview", pixels=1536)).shape == (16, 96)

        line = {"start": [0, 0], "end": [30, 40], "length_mm": 5}
        state = client.call("set_camera", rate="400 Hz", exposure=1e-3, scale_line=line, probes={"count": 3})
        assert (state["rate"], state["exposure"], state["analysis"]["scale"]) == (400, 1e-3, 10)
        assert len(client.call("preview", marks=True)["marks"]["probes"]) == 3
        assert "48 frames, slug (1.00), gas at 0.3 m/s" in film(client)["text"]

        for refused in (
            {"rate": 5000}, {"region": {"width": 999, "height": 8}}, {"rate": 100, "probes": {"count": 1}},
            {"scale_line": {"start": [1, 1]}}, {"analysis": {"fps": 10}},
        ):  # fmt: skip
            with pytest.raises(InputError):
                client.call("set_camera", **refused)
        assert all(client.call("camera")[key] == state[key] for key in ("options", "analysis"))
        state = client.call("set_camera", region={"x": 32, "width": 128, "height": 32})
        assert "region" not in state["analysis"]
        assert picture_of(client.call("preview")).shape == (32, 128)

        until(lambda: client.call("status")["time"] > 0.5)
        client.call("record")
        until(lambda: client.call("status")["points"] == 1)
        client.call("label", point="1", pattern=" Churn ")
        assert client.call("camera")["agreement"]["counts"] == [[0, 1], [0, 0]]
        with pytest.raises(InputError, match="no point 2"):
            client.call("label", point=2, pattern="slug")
        with pytest.raises(InputError, match="upper_film"):
            client.call("teach", state="uper film")
        assert "teach lower_film" in film(client, "teach", state="Lower film")["text"]
    assert ties(session.out) == [(1, None, "operator"), (2, 1, "point"), (3, None, "teach lower_film")]
    with open_run(session.out) as run:
        assert (run.points["operator_pattern"][0], run.points["pattern"][0]) == ("churn", "slug")
        assert clips_of(run)[0].settings["scale"] == 10


def test_a_kill_loses_no_clip_and_the_resumed_run_keeps_the_settings(tmp_path):
    rig, plan, out = files(
        tmp_path, rig_with(), edited(PLAN, '"10 W"]', '"10 W"]\n[each_point]\nprompt = "Go"')
    )
    with (
        command("run", rig, plan, "--out", out, "--simulate", "--speed", 50, "--ask") as engine,
        client_of(rig) as client,
    ):
        until(lambda: client.call("status")["prompt"])
        client.call("set_camera", exposure=1e-4, analysis={"scale": 10})
        client.call("answer")
        until(lambda: client.call("status")["points"] == 1)
        assert ties(out) == [(1, 1, "point")]  # from a snapshot
        engine.kill()
    (out.with_name("run.h5.clips") / "0002.partial").write_bytes(b"cut short")
    with pytest.raises(InputError, match=r"camera\.analysis\.scale"):
        filmed(tmp_path, rig=edited(rig_with(), "scale = 5", "scale = 9"), plan=plan.read_text(), resume=True)
    kept = with_settings(rig, {("exposure",): 1e-4, ("analysis", "scale"): 5}).text
    trial = filmed(tmp_path, rig=kept, plan=plan.read_text("utf-8"), resume=True)
    assert trial.points["gas_velocity"] == pytest.approx([0.3, 0.3], rel=0.02)
    assert ties(out) == [(1, 1, "point"), (2, 2, "point")]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["plan.toml", "rig.toml", "run.h5"]


@pytest.mark.skipif(not find_spec("pypylon"), reason="needs pypylon")
def test_a_makers_library_in_its_own_process_may_die(tmp_path):
    gauge = '[instruments.dial]\ndriver = "manual"\nmeters = [{ name = "A", range = ["0 V", "9 V"], class = 1 }]\n'
    camera = edited(
        CAMERA, '"500 Hz"', '"100 Hz"\ninterface = "emulator"\nexposure = "1 ms"\npre_trigger = "0.2 s"'
    )
    text = (
        f'scan_period = "0.05 s"\n{gauge}[channels]\nU = {{ source = "dial/reading", unit = "V" }}\n{camera}'
    )
    with live(tmp_path, text) as (session, client):
        assert client.call("camera")["identity"].startswith("Basler Emulation")
        client.call("set_camera", region={"width": 128, "height": 16})
        session.camera.device.process.kill()
        until(lambda: not session.camera.device._listener.is_alive())
        assert picture_of(client.call("preview")).shape == (16, 128)
        began = client.call("status")["time"]
        film(client)
        client.call("emergency")
    with open_run(session.out) as run:
        asked, kept = clips_of(run)
        trip = next(event.time for event in run.events if event.kind == "trip")
        assert (asked.frames, asked.clip.shape, kept.purpose) == (12, (16, 128), "trip")
        assert began - 1 < asked.time < trip
        assert trip - 0.2 <= kept.time < trip + 1


def test_a_plan_does_not_start_without_its_camera(tmp_path, rig):
    camera = edited(CAMERA, '"basler"', '"folder"\nfolder = "no such"')
    files_ = files(tmp_path, rig_with(camera=camera), PLAN)
    result = rig("run", *files_[:2], "--out", files_[2])
    assert result.status == 1
    assert f"not touched. The watched folder {tmp_path / 'no such'} does not exist" in result.err
    assert not files_[2].exists()


def test_a_worker_that_hangs_is_ended_and_started_again():
    with contextlib.closing(Worker("test", threading.Event, apart=True)) as worker:
        assert (
            worker.call(threading.Event.set).result() is worker.call(threading.Event.clear).result() is None
        )
        with pytest.raises(RigError, match="hung"):
            worker.call_within(0.0, threading.Event.wait).result()
        assert worker.call(threading.Event.is_set).result() is False
        waiting = worker.call(threading.Event.wait)
        worker.call(threading.Event.is_set).result()
        worker.process.kill()
        with pytest.raises(RigError, match="crashed"):
            waiting.result()
    assert isinstance(worker.call(threading.Event.set).exception(), RigError)


class Numbered(EmulatedCamera):
    """Each frame shows its own number, and every tenth is lost."""

    unplugged = threading.Event()

    def __init__(self, options):
        super().__init__(options, render=self.draw, lose=range(5, 10**9, 10))

    def draw(self, times):
        if self.unplugged.is_set():
            raise CommunicationError("The cable is out.", Status.DISCONNECTED)
        numbers = np.rint((times - self._started) * 1000).astype(np.int64) % 4096
        return np.broadcast_to(numbers.astype(np.uint16)[:, None, None], (len(times), 8, 8))


def test_a_stream_counts_dropped_frames_and_outlives_a_failure(tmp_path, monkeypatch):
    monkeypatch.setattr(streaming, "camera_class", lambda _: Numbered)
    monkeypatch.setattr(streaming, "_RETRY_EVERY", 0.01)
    with contextlib.closing(streaming.Stream("", {"rate": 1000, "bit_depth": 12}, 0.1)) as stream:
        record = stream.record(tmp_path / "1.h5", 0.09, "point")
        with h5py.File(tmp_path / "1.h5") as file:
            steps = np.diff(file["frames"][:, 0, 0].astype(int)) % 4096
            assert np.diff(file["times"]) == pytest.approx(steps / 1000, abs=1e-7)
            assert file.attrs["dropped"] == record["dropped"] == (steps - 1).sum() >= 9
        with ThreadPoolExecutor(1) as pool:
            cut = pool.submit(stream.record, tmp_path / "2.h5", 1000, "point")
            until((tmp_path / "2.partial").exists)
            Numbered.unplugged.set()
            assert "cable" in str(cut.exception())
        with pytest.raises(CommunicationError):
            stream.preview()
        assert [path.name for path in tmp_path.iterdir()] == ["1.h5"]
        Numbered.unplugged.clear()
        until(lambda: stream._problem is None)
        assert stream.record(tmp_path / "3.h5", 0.02, "point")["frames"] == 20


def test_a_real_recording_keeps_its_pixels_depth_and_own_times(shared, tmp_path):
    folder = tmp_path / "films"
    folder.mkdir()
    mode = {"region": None, "rate": 90000.0, "exposure": None, "bit_depth": 8}
    pickup = Pickup({"folder": folder, "settle": 0.01, "timeout": 60, **mode})
    assert pickup.arm() is False
    shutil.copyfile(shared / "data/camera_files/cine_781.cine", folder / "a.cine")
    pickup.fetch(tmp_path / "1.h5", 7.0, "point")
    with h5py.File(tmp_path / "1.h5") as file:
        assert (file["frames"].shape, file["frames"][0].sum()) == ((15, 256, 256), 176860542)
        assert (file.attrs["bit_depth"], Path(file.attrs["source"]).name) == (12, "a.cine")
        assert file["times"][:] == pytest.approx(7 + np.arange(15) / 9000, abs=2e-6)
