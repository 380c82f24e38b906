"""The Teach view, on clips that are drawn here."""

import numpy as np
import tifffile

from gui.views.teach import Teach
from rig_control.simulation.scenes import Flow, Scene
from rig_control.video.messages import Stroke

FLOWS = {"bubbly": (0.12, 0.2, 200), "churn": (0.6, 0.7, 20), "slug": (0.4, 0.6, 40)}


def tour(t):
    scene, times = Scene("backlit", shape=(96, 400), channel_pixels=64, noise=4), np.arange(40) / 500
    for pattern, (*voids, frequency) in FLOWS.items():
        (t.scratch / "clips" / pattern).mkdir(parents=True)
        for void in voids:
            flow = Flow(pattern=pattern, gas_velocity=0.6, void_fraction=void, frequency=frequency)
            tifffile.imwrite(t.scratch / "clips" / pattern / f"void-{void}.tif", scene.render(flow, times))
    view = t.window.view(Teach)
    t.window.go_to(Teach.title)
    t.shoot("teach-blank")
    view.add(t.scratch / "clips")
    t.wait(lambda: view.lesson.patterns)
    view.table.selectRow(5)
    t.wait(lambda: view.player.last_shown and view.player.last_shown.title == view.footage.name)
    gas = scene.truth(flow, 0.0)[0, 32] != 1
    for part in np.split(np.arange(400), np.flatnonzero(np.diff(gas)) + 1):
        first, last = float(part[0] + 3), float(part[-1] - 2)
        if gas[part[0]]:
            view.canvas.painted(Stroke("gas", 3, ((first, 48.0), (last, 48.0))))
            view.canvas.painted(Stroke("gas", 3, (((first + last) / 2, 21.0), ((first + last) / 2, 75.0))))
        elif len(part) > 12:
            view.canvas.painted(Stroke("liquid", 3, ((first + 2, 22.0), (last - 2, 74.0))))
    t.wait(lambda: view.lesson.masks and view.player.last_shown.analysis.get("taught"))
    t.shoot("teach", "dark")
    view.pages.setCurrentIndex(1)
    t.shoot("teach-patterns")
    view.lesson.unsaved = False
