"""The boiling example's sweep, and then its review."""

from pathlib import Path

from PyQt6.QtWidgets import QApplication

from gui.views.operate import Operate
from gui.views.review import Review
from gui.views.sequence import Sequence
from gui.views.start import Start


def tour(t):
    window, console, live, rig = t.window, t.console, t.console.live, t.scratch / "boiling"
    window.view(Start).new_rig("boiling", rig)
    console.start(rig / "rig.toml", [str(rig / "plan.toml"), "--simulate", "--speed", "10"])
    t.wait(lambda: len(live.points) >= 2)
    console.command("note", text="Sight glass clear, no leak at the outlet fitting")
    t.wait(lambda: len(live.points) >= 6)
    t.wait(seconds=1)
    t.shoot("operate", "light")
    for page, name in enumerate(("p-h", "map", "values"), 1):
        window.view(Operate).diagrams.setCurrentIndex(page)
        t.wait(lambda page=page: page != 2 or window.view(Operate).diagrams.widget(2).map)
        t.shoot(f"operate-{name}")
    window.go_to("Sequence")
    t.wait(lambda: len(live.points) >= 9)
    t.shoot("sequence", "dark")
    sequence = window.view(Sequence)
    sequence.plot.model_choice.pick("Kim-Mudawar 2013")
    sequence.plot.model_choice.activated.emit(0)
    t.wait(lambda: sequence.plot.predicted)
    t.shoot("sequence-model")
    sequence.show_map.click()
    t.wait(lambda: sequence.map.found)
    t.shoot("sequence-map")
    sequence.show_map.click()
    t.wait(lambda: console.state == "idle")
    QApplication.clipboard().setText(
        "mass_flux [kg/(m2 s)]\theat_flux [kW/m2]\n300\t12,5\n450\t20\n900\t20\n"
    )
    window.view(Sequence).editor.paste()
    t.shoot("sequence-list")
    window.go_to("Start")
    t.shoot("start", "light")
    window.close()
    t.shoot("closing")
    console.end_run()
    t.wait(lambda: console.ending)
    review(t, Path(console.entry["run"]))


def review(t, run):
    view = t.window.view(Review)
    t.console.run_wanted.emit(run)
    t.wait(lambda: view.recording.opened)
    t.shoot("review-timeline")
    view.pages.setCurrentWidget(view.points)
    view.points.result.pick("x_out")
    view.points.list.table.selectRow(2)
    t.wait(lambda: view.points.budget.texts())
    t.shoot("review-points", "light")
    view.points.list.reject.click()
    t.shoot("review-reject")
    corrected = run.parents[1] / "corrected.toml"
    text = corrected.with_name("rig.toml").read_text("utf-8")
    corrected.write_text(text.replace('"2.00 mm"', '"1.97 mm"'), "utf-8")
    view.pages.setCurrentWidget(view.recalibration)
    view.recalibration.replay(corrected, is_rig=True)
    t.wait(lambda: view.recalibration.shifts)
    t.shoot("review-recalibrate")
    view.pages.setCurrentWidget(view.correlations)
    t.wait(lambda: view.correlations.table.texts())
    t.shoot("review-correlations")
