"""A folder with runs of two rigs and a damaged file: the list, a figure, a point of it, and the repeats."""

import math

from gui.views.campaign import Campaign
from gui.views.review import Review
from rig_control.examples import copy_example
from rig_control.operations.run import run_rig
from rig_control.session import Options


def record(lab):
    for example, days in (("boiling", 2), ("heat-sink", 1)):
        copy_example(example, rig := lab / example)
        for day in range(1, days + 1):
            options = Options(simulate=True, speed=math.inf, seed=day)
            run_rig(rig / "rig.toml", rig / "plan.toml", rig / "runs" / f"day{day}.h5", options)


def tour(t):
    lab, view = t.scratch / "lab", t.window.view(Campaign)
    if not lab.exists():
        record(lab)
    (lab / "half-copied.h5").write_bytes(b"\x89HDF\r\n\x1a\n")
    t.window.go_to("Campaign")
    view.open(lab)
    t.wait(lambda: view.listing)
    t.shoot("campaign", "light")
    view.damaged.click()
    t.shoot("campaign-damaged")
    view.runs.search.setText("R134a boiling")
    view.plot.click()
    figure = view.figure
    t.wait(lambda: figure.preview.shown)
    t.wait(seconds=3)
    t.shoot("campaign-preset")
    first = figure.preview.shown
    keys = {"x": "x", "y": "htc", "colour": "mass_flux", "marker": "heat_flux", "width": "130 mm"}
    figure.show_description(type(figure.description)(sources=figure.description.sources).but(**keys))
    t.wait(lambda: figure.preview.shown is not first)
    t.shoot("campaign-figure", "light")
    view.pages.setCurrentWidget(view.repeats)
    t.wait(lambda: view.repeats.found)
    t.shoot("campaign-repeats")
    view.pages.setCurrentWidget(view.correlations)
    t.wait(lambda: view.correlations.table.texts())
    t.shoot("campaign-correlations")
    point = figure.preview.shown.points[7]
    t.console.point_wanted.emit(point.source, point.point, f"htc_{point.station}")
    points = t.window.view(Review).points
    t.wait(lambda: points.scans.count and points.budget.texts())
    t.shoot("campaign-point")
