"""The other examples, each started by its button: one with rotameters, and two with other flow paths."""

from gui.views.start import Start


def tour(t):
    window, console, live = t.window, t.console, t.console.live
    window.view(Start).speed.pick("50")
    for name in ("air-water", "multiport", "slit"):
        window.view(Start).examples[name].click()
        t.wait(lambda: console.state and live.outline and (live.status["prompt"] or live.points))
        t.wait(seconds=2)
        t.shoot(f"{name}-prompt")
        if prompt := live.status["prompt"]:
            console.command("stand_in", number=prompt["number"], onward=True)
        t.wait(lambda: len(live.points) >= 2)
        t.shoot(f"{name}-operate")
        window.go_to("Sequence")
        t.shoot(f"{name}-sequence")
        console.end_run()
        t.wait(lambda: console.contact == "ended")
