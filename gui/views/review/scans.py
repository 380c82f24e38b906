"""The scans that a point is the mean of."""

from functools import partial

import numpy as np

from gui import theme
from gui.jobs import runs
from gui.views.review.recording import Recording
from gui.widgets.chart import Chart
from rig_control.arrays import Floats
from rig_control.reduction.points import Row


class Scans(Chart):
    def __init__(self, recording: Recording) -> None:
        super().__init__()
        self._recording, self._asked, self.count = recording, object(), 0
        """How many scans of the point's own window are drawn."""

    def show_point(self, point: Row | None, name: str) -> None:
        """As long a time before the window is shown too, to see how the value came to rest."""
        recording, state, asked = self._recording, self._recording.state, object()
        self._asked, self.count = asked, 0
        self.reset("Scans", "Time", clock=True)
        if point is None:
            return
        start, end = (float(point[key].value) for key in ("start", "end"))

        def draw(found: tuple[Floats, Floats]) -> None:
            if asked is not self._asked:
                return
            colours, times, values = theme.current(), found[0], state.unit(name).from_si(found[1])
            inside, mean, size = (
                times >= start - 1e-9,
                state.of_point(point, name),
                state.of_point(point, name, "u_"),
            )
            self.count = int(inside.sum())
            self.reset(state.heading(name), "Time", clock=True)
            self.line(colours.muted, times[~inside], values[~inside])
            self.line(colours.line(0), times[inside], values[inside], dots=5 * (self.count < 200))
            for level in (mean, mean - size, mean + size):
                if np.isfinite(level):
                    self.line(colours.line(1), [start, end], [level, level], dashed=level != mean)
            self.explain(
                [
                    ("o", colours.line(0), "the point"),
                    ("-", colours.muted, "before"),
                    ("-", colours.line(1), "mean ± u"),
                ]
            )

        work = partial(runs.scans_between, recording.path, name, 2 * start - end, end)
        recording.console.worker.ask(work, draw, recording.console.failed.emit, self)
