"""The figures that suit some sources, as descriptions to draw or to start from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rig_control.config.rig import headlines
from rig_control.errors import InputError
from rig_control.models.model import Family
from rig_control.review.figures.chosen_models import MEASURED
from rig_control.review.figures.dataset import Dataset
from rig_control.review.figures.description import Description
from rig_control.review.figures.levels import levels_of, rows_that
from rig_control.review.figures.origin import EXCLUDED, Origin, one_of_each
from rig_control.review.figures.signals import shared_panels
from rig_control.review.figures.symbols import long_name
from rig_control.review.wording import display_unit

Presets = Iterator[tuple[str, Description]]
_MOST_PANELS, _MOST_TRACES, _MOST_FIGURES = 6, 8, 8
_OF_CLIPS = (
    "void_fraction", "gas_area_fraction", "frequency", "bubble_length", "film_thickness", "upper_film_fraction",
    "lower_film_fraction", "drop_frequency",
)  # fmt: skip
_OF_SERIES = {
    "frames": Description(kind="trace", title="Grey level at the middle probe", y_label="Grey level"),
    "pdf": Description(
        kind="pdf",
        title="PDF of the grey level at the middle probe",
        x="grey_level",
        y=["relative_frequency"],
    ),
    "spectrum": Description(
        kind="line",
        title="Spectrum of the grey level",
        x="frequency",
        y=["power_density"],
        y_log=True,
        x_label="Frequency",
        y_label="Power density",
    ),
    "correlograms": Description(
        kind="line",
        title="Correlogram of the first two probes",
        x="lag",
        y=["probes_1_2"],
        y_label="Correlation",
        width="column",
        height="20 mm",
    ),
    "probe_velocities": Description(
        kind="line",
        title="Gas velocity from probe to probe",
        x="position",
        y=["velocity"],
        x_unit="mm",
        x_label="Place in the view",
    ),
    "bubble_diameters": Description(
        kind="histogram",
        title="Sizes of bubbles",
        x="diameter",
        y=["count"],
        x_label="Bubble diameter",
        y_label="Count",
    ),
    "drops": Description(title="Deformation of drops", x="weber", y=["deformation"]),
}


class _Survey:
    """What some sources hold, and what was varied in them."""

    def __init__(self, origins: Sequence[Origin], where: Sequence[str] = ()) -> None:
        self.origins, self.where, self.data = origins, list(where), Dataset(origins)
        self.rows = self.data.joined(lambda place: place.origin.wanted, bool)
        for condition in where:
            self.rows = self.rows & rows_that(self.data, condition, {})

    def holds(self, name: str) -> bool:
        """Whether it was measured, and does not merely follow from something."""
        local = any(name in origin.stations for origin in self.origins)
        own = any(
            name in origin.sheet.numbers or name in origin.sheet.texts or name in origin.columns
            for origin in self.origins
        )
        return (
            any(name in Dataset([origin], [name]) for origin in self.origins)
            if local
            else own and self.count(name) > 0
        )

    def count(self, name: str) -> int:
        """Of its levels."""
        found = self.data.get(name)
        return len(np.unique(levels_of(self.data, name, {})[self.rows & found.known])) if found else 0

    def varied(self, *names: str) -> list[str]:
        """Saturation that only wanders, or follows the pressure drop, was not varied."""
        found = [name for name in names if self.count(name) > 1]
        if "T_sat" in found:
            kelvin = np.sort(self.data["T_sat"].si[self.rows & self.data["T_sat"].known])
            found = [name for name in found if name != "T_sat" or np.diff(kelvin).max() > 3]
        return found

    def only(self, *where: str) -> "_Survey":
        return _Survey(self.origins, [*self.where, *where])

    def against(
        self, x: str, y: str, *by: str, title: str = "", joined: bool = False, **keys: object
    ) -> Description:
        """Grouped by the first of `by` and by what else differs. Lines need one point to each place."""
        varied = [name for name in self.varied(*by, "fluid", "diameter", "T_sat") if name not in (x, y)]
        few = [name for name in varied[1:] if self.count(name) <= _MOST_PANELS]
        panel = next((name for name in few if name in ("T_sat", "fluid", "diameter")), "")
        marker = next((name for name in few if name != panel), "")
        colour = next(iter(varied), by[0] if by and self.count(by[0]) and by[0] != x else "")
        if joined and x in self.data and not any(y in origin.stations for origin in self.origins):
            sound = self.rows & (self.data.states != EXCLUDED)
            places = [
                np.unique(
                    levels_of(self.data, name, {x: "2 %"} if "x" in x.split("_") else {})[sound],
                    return_inverse=True,
                )[1]
                for name in (x, colour, marker, panel)
                if name
            ]
            joined = len(np.unique(np.column_stack(places), axis=0)) == sound.sum() and set(varied) <= {
                colour,
                marker,
                panel,
            }
            joined = joined and (not colour or self.count(colour) <= 9)
        found = Description(
            x=x, y=[y], colour=colour, marker=marker, panel=panel, where=self.where, title=title
        )
        return found.but(**{"kind": "line" if joined else "scatter", **keys})


def _one_fluid(survey: _Survey) -> Presets:
    stations = max(max(origin.stations.get("htc", [0])) for origin in survey.origins)
    mean = "x_mean" if survey.holds("x_mean") else "x"
    gradient = "dp_dz_friction" if survey.holds("dp_dz_friction") else "dp_dz"
    both, alone = (
        (survey.only(f"phases = {n}") for n in (2, 1)) if "phases" in survey.data else (None, survey)
    )
    if both and both.rows.any() and both.holds(gradient):
        along = mean if both.count(mean) > 1 or not both.varied("mass_flux") else "mass_flux"
        title = f"{long_name(gradient)} against {'quality' if along == mean else 'mass flux'}"
        yield "pressure-gradient", both.against(along, gradient, "mass_flux", title=title, joined=True)
    if survey.holds("htc_mean") and mean in survey.data:
        yield (
            "mean-htc",
            survey.against(
                mean, "htc_mean", "mass_flux", title="Mean heat transfer coefficient against quality"
            ),
        )
    if stations or (survey.holds("htc") and not survey.holds("htc_mean")):
        title = f"{'Local heat' if stations else 'Heat'} transfer coefficient against quality"
        by = ("mass_flux",) if stations else ("mass_flux", "heat_flux")
        if "x" in survey.data:
            yield "htc", survey.against("x", "htc", *by, title=title, joined=stations > 1)
        cooled = any(
            np.nansum([o.sheet["cooled"], o.sheet["x_in"] > o.sheet["x_out"], o.sheet["heat_flux"] < 0])
            for o in survey.origins
        )
        if survey.count("heat_flux") > 2 * (not stations) and not cooled:
            curve = survey.against("heat_flux", "superheat", "mass_flux", joined=True, title="Boiling curve")
            last = [f"station = {stations}"] * bool(stations)
            yield "boiling-curve", curve.but(x="superheat", y="heat_flux", where=last)
            if (
                "x" in survey.data
                and 1 < survey.count("heat_flux") <= 9
                and survey.count("mass_flux") <= _MOST_PANELS
            ):
                title = "Effect of heat flux at each mass flux"
                found = survey.against("x", "htc", "heat_flux", title=title, joined=stations > 1)
                yield "htc-by-heat-flux", found.but(panel="mass_flux", marker=found.marker or found.panel)
    if stations > 1 and all(origin.section for origin in survey.origins):
        yield "wall-temperature", survey.against("z", "T_inner", "heat_flux", "mass_flux", kind="profile")
    if alone.rows.any() and alone.holds(gradient) and "mass_flux" in alone.data:
        title = f"{long_name(gradient)} of one phase" if both else ""
        yield "single-phase-gradient", alone.against("mass_flux", gradient, title=title)
        if "friction_factor" in alone.data and "Re" in alone.data:
            yield "friction-factor", alone.against("Re", "friction_factor", x_log=True, y_log=True)
    for name in ("void_fraction", "film_thickness"):
        if survey.holds(name) and mean in survey.data:
            yield name, survey.against(mean, name, "mass_flux")
    yield from _either(survey)


def _either(survey: _Survey) -> Presets:
    """For one fluid, and for a gas with a liquid."""
    for name in ("chf", "x_dryout"):
        if survey.holds(name) and "mass_flux" in survey.data and not survey.origins[0].lineage:
            yield name, survey.against("mass_flux", name, "pressure" if name == "chf" else "heat_flux")
    total = f"j_gas{'_in_view' * survey.holds('j_gas_in_view')} + j_liquid"
    if survey.holds("gas_velocity") and total in survey.data:
        title = "Gas velocity against the sum of the superficial velocities"
        found = survey.against(total, "gas_velocity", title=title, x_label="Mixture velocity", x_log=False)
        yield "drift-flux", found.but(fit="line" if survey.data["gas_velocity"].known.sum() > 4 else "")


def _gas_and_liquid(survey: _Survey) -> Presets:
    gradient = "dp_dz_friction" if survey.holds("dp_dz_friction") else "dp_dz"
    if "j_liquid" not in survey.data or not (flowing := survey.only("j_gas > 0 m/s")).rows.any():
        return
    wet = flowing.only("j_liquid > 0 m/s")
    for name in (gradient, "phi_gas_squared", "htc", *_OF_CLIPS):
        if (some := flowing if name == gradient else wet).holds(name):
            title = f"{long_name(name)} against gas flow"
            yield (
                name.replace(gradient, "pressure-gradient"),
                some.against("j_gas", name, "j_liquid", title=title, joined=True, x_log=True),
            )
    yield from _either(survey)


def _pool(survey: _Survey) -> Presets:
    if survey.holds("superheat"):
        yield "pool-boiling", Description(x="superheat", y=["heat_flux"], title="Heat flux against superheat")
    if survey.holds("htc"):
        yield (
            "htc",
            Description(x="heat_flux", y=["htc"], title="Heat transfer coefficient against heat flux"),
        )


def _anything(survey: _Survey) -> Presets:
    """Each main value that changed, against what was swept."""
    first, data = survey.origins[0], survey.data
    aimed = survey.varied(
        *(name.removeprefix("target_") for name in first.columns if name.startswith("target_"))
    )
    swept = sorted(aimed, key=lambda name: -survey.count(name))
    names = (
        headlines(first.rig)
        if first.rig
        else [c.name for c in first.table.channels if not c.name.startswith("u_")]
    )
    names = [name for name in names if (found := data.get(name)) and found.unit]
    if not first.rig:
        swept = [name for name in names if first.columns[name].unit and survey.count(name) > 1][:1]
    along, by = (*swept, "", "")[:2]
    sizes = {name: np.fmax(data[name].each("uncertainty"), 0) for name in names if name not in swept}
    moved = [name for name, size in sizes.items() if (np.ptp(data[name].si[data[name].known]) > size).any()]
    for name in moved[:_MOST_FIGURES]:
        title = f"{name} against {along}" if along else f"{name} at each point"
        kind = "line" if 0 < len(swept) < 3 and first.rig else "scatter"
        yield (
            name,
            Description(kind=kind, x=along or point_axis(survey.origins), y=[name], colour=by, title=title),
        )


def point_axis(origins: Sequence[Origin]) -> str:
    return "point" if len(origins) == 1 else "sequence"


def result_presets(origins: Sequence[Origin], *, guess: bool = True) -> dict[str, Description]:
    """What was measured, against what was varied. With `guess`, also for columns that mean nothing here."""
    origins = [origin for origin in origins if len(origin)]
    if not origins:
        return {}
    survey, rig = _Survey(origins), origins[0].rig
    if rig and rig.flow and not rig.section:
        return dict(_pool(survey))
    found: dict[str, Description] = {}
    if not (rig and not rig.flow and origins[0].lineage):
        for prefix, some in (
            ("", [o for o in origins if not o.has_gas]),
            ("gas-", [o for o in origins if o.has_gas]),
        ):
            made = dict((_gas_and_liquid if prefix else _one_fluid)(_Survey(some))) if some else {}
            apart = {
                prefix + key: each.but(sources=[origin.alone for origin in some])
                for key, each in made.items()
            }
            found |= made if len(some) == len(origins) else apart
    sections = (
        [each.name for each in rig.flow.sections if each is not rig.section] if rig and rig.flow else []
    )
    for name in (
        sections
        if len({origin.rig and origin.rig.name for origin in origins}) == 1 and not origins[0].prefix
        else ()
    ):
        others = [
            replace(origin, source=origin.source.model_copy(update={"section": name})) for origin in origins
        ]
        for key, each in result_presets(others).items():
            title = each.title.replace(" against", f" of {name} against")
            if key in ("pressure-gradient", "htc", "mean-htc"):
                found[f"{name}-{key}"] = each.but(title=title, sources=[origin.alone for origin in others])
    return (
        found
        if found or not guess or (rig and rig.flow) or survey.holds("pattern")
        else dict(_anything(survey))
    )


def errors_by(origins: Sequence[Origin]) -> str:
    """What the errors of models are best told apart by."""
    return next(
        iter(_Survey([origin for origin in origins if len(origin)]).varied("diameter", "fluid", "mass_flux")),
        "",
    )


def map_preset(origins: Sequence[Origin], pattern: str = "pattern") -> Description | None:
    survey = _Survey([origin for origin in origins if len(origin)])
    if pattern not in survey.data or not any(
        all(map(survey.data.get, pair)) for pair in (("j_gas", "j_liquid"), ("x", "mass_flux"))
    ):
        return None
    slits = survey.holds("height") and survey.count("height") == survey.count("diameter")
    apart, where = survey.varied("inclination", "height" if slits else "diameter", "fluid"), []
    for name, most in zip(
        apart, (_MOST_PANELS, 3, 1), strict=False
    ):  # of more levels, those with the most points
        unit, levels = (
            survey.data[name].unit,
            levels_of(survey.data, name, {})[survey.rows & survey.data[name].known],
        )
        levels, counts = np.unique(levels, return_counts=True)
        if len(levels) > most:
            kept = np.sort(levels[np.argsort(-counts, kind="stable")[:most]]).tolist()
            where.append(f"{name} = {' or '.join(unit.show(level) if unit else level for level in kept)}")
    panel, colour = (*apart, "", "")[:2]
    return Description(
        kind="map", title="Flow patterns seen", marker=pattern, panel=panel, colour=colour, where=where
    )


def history_preset(origin: Origin) -> tuple[Description, list[str]] | None:
    """A run over time: its main results and what its limits guard, or else all. And the names that find no room."""
    with origin.opened() as run:
        units, rig = {name: unit for name, unit in run.scans.units.items() if name != "time"}, run.rig
        if run.scans.rows < 2:
            return None
        names = list(units)
        if rig and rig.flow:
            walls = [
                limit.value for limit in rig.limits if limit.value in units and rig.units[limit.value].offset
            ]
            names = list(
                dict.fromkeys(
                    [*(n for n in headlines(rig) if n != "closure" and not n.startswith("htc")), *walls]
                )
            )
        panels = shared_panels(names, [display_unit("", units[name]) for name in names])
        shown = [names[index] for panel in panels[:_MOST_TRACES] for index in panel]
        valid = [
            name for name in shown if run.scans[name].dtype != object and np.isfinite(run.scans[name]).any()
        ]
    omitted = [name for name in names if name not in valid]
    return (
        (Description(kind="trace", y=valid, title="The run over time", width="page"), omitted)
        if valid
        else None
    )


def ramp_preset(origin: Origin) -> Description | None:
    ramps = origin.with_rows("ramps") if origin.lineage else None
    if not (ramps and len(ramps)):
        return None
    colour, marker = (name if len(set(ramps.text(name).tolist())) > 1 else "" for name in ("ramp", "stage"))
    return Description(kind="boiling-curve", rows="ramps", colour=colour, marker=marker, where=["ramp <= 8"])


def clip_presets(origins: Sequence[Origin]) -> dict[str, Description]:
    """What the clips hold beyond one number each, for a middle point of each pattern."""
    filmed = [origin for origin in origins if origin.lineage and "clip" in origin.columns][:1]
    if not filmed:
        return {}
    data, found = Dataset(filmed), dict[str, Description]()
    patterns = known.si if (known := data.get("pattern")) else np.full(len(data), "")
    usable = (patterns != "") | (not known)
    usable &= np.isfinite(filmed[0].columns["clip"].values) & (data.states != EXCLUDED)
    each = (data.trail.point[usable & (patterns == name)] for name in sorted(set(patterns[usable].tolist())))
    chosen = [f"point = {' or '.join(str(points[len(points) // 2]) for points in list(each)[:_MOST_PANELS])}"]
    by = "pattern" if known else "point"
    for rows, description in _OF_SERIES.items():
        series = filmed[0].with_rows(rows)
        probes = [f"probe_{n}" for n in series.stations.get("probe", ())] or ["middle_probe"]
        keys = (
            {"y": probes[len(probes) // 2], "x": "time" if "time" in series.columns else "frame"}
            if rows == "frames"
            else {}
        )
        keys |= {"panel" if rows in ("frames", "correlograms") else "colour": by} if rows != "drops" else {}
        made = description.but(rows=rows, sources=[filmed[0].alone], where=chosen * (rows != "drops"), **keys)
        some = _Survey([series], made.where) if len(series) and usable.any() else None
        if some and all(name in series.columns and some.count(name) for name in (made.x, *made.y)):
            found[f"clips-{rows.replace('_', '-')}"] = made
    return found


def presets(origins: Sequence[Origin]) -> dict[str, Description]:
    """All that suit these sources, the best first. Those without sources are meant for the ones given."""
    found = result_presets(origins)
    if flow_map := map_preset(origins):
        found = {"flow-map": flow_map.but(boundaries=True)} | found
    try:
        some = one_of_each(origins)
        families = Dataset(some).measurements(()) | Dataset(some, ["htc"]).measurements(())
    except InputError:
        families = {}
    by = errors_by(origins) if families else ""
    for family in (
        family
        for family in families
        if family is not Family.MAP and np.isfinite(families[family][0].conditions.rho_l).any()
    ):
        base = Description(quantity=family.value, y=[MEASURED[family]])
        found[f"parity-{family}"] = base.but(kind="parity", title=f"{family.heading}: parity")
        found[f"errors-{family}"] = base.but(kind="errors", x=by, title=f"{family.heading}: errors")
    found |= clip_presets(origins)
    if len(origins) == 1 and origins[0].lineage:
        found |= {"ramp": ramp} if (ramp := ramp_preset(origins[0])) else {}
        found |= {"history": history[0]} if (history := history_preset(origins[0])) else {}
    return found
