"""The runs of a report, and their points pooled by test section."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rig_control.arrays import Floats
from rig_control.config.parts.path.section import Section
from rig_control.config.rig import Rig, headlines
from rig_control.models.conditions import Labels, Mask
from rig_control.quantities.formula import Formula
from rig_control.quantities.notation import written
from rig_control.quantities.units import parse_unit
from rig_control.review.compare.sources import in_doubt
from rig_control.review.figures.dataset import Dataset
from rig_control.review.figures.levels import levels_of
from rig_control.review.figures.origin import Origin
from rig_control.review.figures.replays import lineage_of, short_names
from rig_control.review.figures.sources import origin_of
from rig_control.review.figures.symbols import long_name
from rig_control.review.wording import display_unit, headed
from rig_control.storage.run import Run


def section_of(rig: Rig | None) -> str:
    """The fluid and the channel, as in "R134a, 2 mm tube, 400 mm long"."""
    if rig is None or rig.flow is None:
        return ""
    flow = rig.flow
    fluid = f"{flow.gas.fluid.name} and {flow.fluid.name}" if flow.gas else flow.fluid.name
    channels = "; then ".join(_channel_of(rig, section) for section in flow.sections)
    return f"{fluid[:1].upper()}{fluid[1:]}, {channels or 'pool boiling'}"


def _channel_of(rig: Rig, section: Section) -> str:
    def size(formula: Formula, scale: float = 1e3) -> str:
        value = float(formula({name: rig.fixed(name) for name in formula.names}))
        return written(value * scale, 4) if np.isfinite(value) else "varying"

    shape, angle = section.shape, size(section.inclination, 180 / np.pi)
    slope = {"0": "horizontal", "90": "upflow", "-90": "downflow"}.get(angle, f"inclined at {angle}°")
    one = f"{shape.size(size)} {shape.noun}"
    channels = f"{shape.channels} parallel {one}s" if shape.channels > 1 else one
    return f"{channels}, {size(section.length)} mm long, {slope}"


@dataclass(frozen=True, eq=False)
class CampaignRun:
    """A run of a report. Its `tag` is its number in a campaign, and empty for a run alone."""

    run: Run
    tag: str
    file: str

    @property
    def name(self) -> str:
        return str(self.run.setup.get("name") or self.run.path.stem)

    @property
    def title(self) -> str:
        return f"Run {self.tag} ({self.file})" if self.tag else "The run"

    @cached_property
    def origin(self) -> Origin:
        return origin_of(self.run, self.file)

    def point(self, number: float) -> str:
        return f"{self.tag}/{number:.0f}" if self.tag else f"{number:.0f}"


class Case:
    """The points of the runs on one rig with one fluid and channel. Values come in `unit(name)`."""

    def __init__(self, members: Sequence[CampaignRun]) -> None:
        self.members, self.rig = members, members[0].run.rig
        self.simulated, self.section = members[0].run.simulated, section_of(self.rig)
        self.title = ": ".join(filter(None, (members[0].name, self.section)))
        self.ids = [member.point(n) for member in members for n in member.run.points["point"]]
        self.places = [(member, int(n)) for member in members for n in member.run.points["point"]]
        self._units = {n: u for m in reversed(members) for n, u in m.run.points.units.items()}
        self.origins = [member.origin for member in members]
        self._read: dict[tuple[str, str], Floats] = {}

    def __len__(self) -> int:
        return len(self.ids)

    def __contains__(self, name: str) -> bool:
        """Whether any point has a number under this name."""
        return bool(np.isfinite(self[name]).any())

    @property
    def names(self) -> list[str]:
        return list(self._units)

    def unit(self, name: str) -> str:
        """A channel keeps the unit that its rig file gives it."""
        own = self.rig and (name in self.rig.channels or name in self.rig.outputs)
        return self._units.get(name, "") if own else display_unit(name, self._units.get(name, ""))

    def label(self, name: str) -> str:
        return headed(long_name(name), self.unit(name))

    def _numbers(self, column: str, unit: str, *, difference: bool = False) -> Floats:
        if (column, unit) not in self._read:
            new, parts = parse_unit(unit).difference() if difference else parse_unit(unit), []
            for points in (member.run.points for member in self.members):
                values = points.get(column)
                old = None if values is None or values.dtype == object else parse_unit(points.units[column])
                if values is not None and old and old.dimension == new.dimension:
                    parts.append(values if old.text == new.text else new.from_si(old.to_si(values)))
                else:
                    parts.append(np.full(points.rows, np.nan))
            self._read[column, unit] = np.concatenate(parts)
        return self._read[column, unit]

    def __getitem__(self, name: str) -> Floats:
        return self._numbers(name, self.unit(name))

    def uncertainty(self, name: str) -> Floats:
        return self._numbers(f"u_{name}", self.unit(name), difference=True)

    def in_doubt(self, name: str) -> Mask:
        """The points at which this comes from images that may have been misread."""
        return np.concatenate([in_doubt(origin.table, name) for origin in self.origins])

    def unstated_note(self, names: Sequence[str]) -> str:
        """The footnote for the values among these that are marked with a star."""
        cells = {cell for name in names for cell in self.text(f"unstated_{name}").tolist() if cell}
        sensors = sorted({sensor for cell in cells for sensor in cell.split(", ")})
        return f" * Too small, as no error is stated for {', '.join(sensors)}." if sensors else ""

    def text(self, name: str) -> Labels:
        tables = (member.run.points for member in self.members)
        parts = (t[name] if name in t and t[name].dtype == object else [""] * t.rows for t in tables)
        return np.array([cell for part in parts for cell in part], dtype=str)

    @cached_property
    def excluded(self) -> Mask:
        return np.asarray(self.text("excluded") != "")

    @cached_property
    def unsteady(self) -> Mask:
        return np.asarray(self["steady"] == 0)

    @cached_property
    def tripped(self) -> Mask:
        """The points that hold the scans just before a trip such as dry-out."""
        return np.asarray(self.text("result") != "")

    @cached_property
    def sound(self) -> Mask:
        return ~(self.excluded | self.unsteady | self.tripped)

    @cached_property
    def stations(self) -> list[int]:
        count = len(self.rig.section.stations) if self.rig and self.rig.section else 0
        return [i for i in range(1, count + 1) if f"htc_{i}" in self]

    @cached_property
    def headlines(self) -> list[str]:
        """The values that sum up a point, those from its clip included."""
        seen = ("gas_velocity", "void_fraction", "frequency")
        names = [*(headlines(self.rig) if self.rig else ()), *seen]
        names = ["dp_dz_friction" if name == "dp_dz" and "dp_dz_friction" in self else name for name in names]
        return [name for name in dict.fromkeys(names) if name in self]

    def levels(self, name: str) -> Floats:
        """The nominal value at each point."""
        data = Dataset(self.origins, rows="points")
        return parse_unit(self.unit(name)).from_si(levels_of(data, name, {})) if name in self else self[name]


class Campaign:
    """Of a run and its replays only the latest counts. The others are named in `superseded`."""

    def __init__(self, runs: Sequence[Run]) -> None:
        files = dict(zip(runs, short_names([run.path for run in runs]), strict=True))
        lineages = {run: lineage_of(run) for run in runs}
        recordings = {run: lineage.recording for run, lineage in lineages.items()}
        latest = {recordings[run]: run for run in sorted(runs, key=lambda run: lineages[run].age)}
        kept = [run for run in runs if latest[recordings[run]] is run]
        self.superseded = {files[run]: files[latest[recordings[run]]] for run in runs if run not in kept}
        self.members = [
            CampaignRun(run, str(n) * (len(kept) > 1), files[run]) for n, run in enumerate(kept, 1)
        ]
        groups: dict[tuple[str, str, bool], list[CampaignRun]] = {}
        for member in self.members:
            if member.run.points.rows:
                key = (member.name, section_of(member.run.rig), member.run.simulated)
                groups.setdefault(key, []).append(member)
        self.cases = [Case(members) for members in groups.values()]
        self.simulated = any(run.simulated for run in kept)
