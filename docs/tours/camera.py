"""The Camera view on the air-water and slit examples, and their clips under Review."""

from pathlib import Path

from gui.views.camera import Camera
from gui.views.review import Review
from gui.views.start import Start
from gui.widgets.dialogs import Dialog


def sweep(t, example, points):
    rig, console = t.scratch / example, t.console
    t.window.view(Start).new_rig(example, rig)
    console.start(rig / "rig.toml", [str(rig / "plan.toml"), "--simulate", "--speed", "50"])
    t.wait(lambda: console.live.outline)
    t.window.go_to(Camera.title)
    t.wait(lambda: len(console.live.points) >= points)
    console.command("pause")
    return t.window.view(Camera)


def show(view, clip):
    view.source.pick(clip)
    view.source.activated.emit(view.source.currentIndex())


def review(t, name):
    view = t.window.view(Review)
    t.console.end_run()
    t.wait(lambda: t.console.ending)
    view.open(Path(t.console.entry["run"]))
    view.pages.setCurrentIndex(0)
    films = view.timeline.films
    t.wait(lambda: films.recording.path.name == Path(t.console.entry["run"]).name and films.listing.entries)
    films.go_to([entry for entry in films.listing.entries if entry["point"]][-1])
    t.wait(lambda: not view.timeline.clip.picture.image.isNull())
    t.shoot(f"{name}-timeline")
    view.pages.setCurrentWidget(view.clips)
    view.clips.overlay.setChecked(False)
    view.clips.overlay.click()
    view.clips.labels.buttons["churn"].click()
    t.wait(lambda: not view.clips.picture.grey)
    t.shoot(f"{name}-clips")
    view.clips.discard.click()


def tour(t):
    view = sweep(t, "slit", 12)
    t.wait(lambda: view.picture.probes.points)
    view.overlay.click()
    t.wait(lambda: view.source.findData(16) > 0)
    show(view, 16)
    view.pages.setCurrentIndex(1)
    t.wait(lambda: view.player.place.text() and not view.picture.grey)
    t.shoot("camera", "dark")
    for page in ("Velocity", "Bubbles", "Films and drops"):
        view.signals.page.pick(page)
        view.signals.page.activated.emit(0)
        show(view, 15 if page == "Bubbles" else 14 if page != "Velocity" else 16)
        t.shoot(f"slit-{page.split()[0].lower()}")
    view.pages.setCurrentIndex(3)
    t.shoot("slit-schlieren")
    view.pages.setCurrentIndex(0)
    view.overlay.click()
    view.setup.tools["ruler"].click()
    t.shoot("slit-scale")
    view.setup.keep.click()
    t.wait(lambda: t.window.findChild(Dialog))
    t.shoot("slit-keep")
    review(t, "slit")

    view = sweep(t, "air-water", 3)
    t.wait(lambda: view.picture.probes.points)
    view.setup.tools["channel"].click()
    view.setup.fields["exposure"].setText("5 ms")
    view.setup.apply.click()
    t.wait(view.setup.refusal.isVisible)
    t.shoot("air-water-set-up")
    view.pages.setCurrentIndex(2)
    show(view, 2)
    view.overlay.click()
    t.wait(lambda: not view.picture.grey)
    t.shoot("air-water-labels")
    show(view, 0)
    t.wait(lambda: not view.picture.image.isNull())
    review(t, "air-water")
    t.window.go_to(Camera.title)
    t.shoot("ended")

    rig = t.scratch / "boiling"
    t.window.view(Start).new_rig("boiling", rig)
    t.console.start(rig / "rig.toml", ["--simulate"])
    t.wait(lambda: t.console.live.outline)
    t.window.go_to(Camera.title)
    t.shoot("no-camera")
