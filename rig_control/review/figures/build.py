"""From a description and its sources to a chart."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from rig_control.errors import InputError
from rig_control.models.registry import with_own
from rig_control.models.selection import select
from rig_control.quantities.units import to_si
from rig_control.review.figures.accuracy import draw_errors, draw_parity
from rig_control.review.figures.chart import COLUMN, PAGE, Chart
from rig_control.review.figures.chosen_models import MEASURED, families_for, own_models
from rig_control.review.figures.dataset import Dataset
from rig_control.review.figures.description import KINDS, SIGNAL_KINDS, Description
from rig_control.review.figures.flow_map import draw_map
from rig_control.review.figures.histogram import draw_histogram
from rig_control.review.figures.origin import Origin
from rig_control.review.figures.scatter import draw_scatter
from rig_control.review.figures.selection import Selection
from rig_control.review.figures.signals import draw_correlogram, draw_spectrum, draw_trace
from rig_control.review.figures.sources import read_sources
from rig_control.review.figures.symbols import is_known, long_name
from rig_control.review.wording import listed

_DRAW: dict[str, Callable[[Selection], None]] = {
    "parity": draw_parity, "errors": draw_errors, "map": draw_map, "histogram": draw_histogram, "pdf": draw_histogram,
    "trace": draw_trace, "spectrum": draw_spectrum, "correlogram": draw_correlogram,
}  # fmt: skip
_XY = ("scatter", "line", "profile", "boiling-curve")
_ONLY_FOR = {
    "models": (*_XY, "parity", "errors", "map"), "refit": (*_XY, "parity", "errors", "map"),
    "fit": _XY, "confidence": _XY,
    "band": (*_XY, "parity"), "boundaries": ("map",), "pictures": ("map",), "bins": ("histogram", "pdf"),
}  # fmt: skip


def _millimetres(text: str, key: str, least: float) -> float:
    try:
        size = {"column": COLUMN, "page": PAGE}.get(text) or 1e3 * to_si(text, "mm")
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    if not least <= size <= 500:
        raise InputError(f"{key} must be from {least:g} to 500 mm.")
    return size


def _completed(d: Description, origins: Sequence[Origin]) -> Description:
    """With what its kind usually shows, where it says nothing."""
    data, usual = Dataset(origins), dict[str, object]()
    if d.kind == "profile":
        usual = {"x": "z", "y": "htc", "rows": "stations"}
        usual |= (
            {"colour": "point"} if len(origins) == 1 and origins[0].lineage and len(origins[0]) <= 9 else {}
        )
    elif d.kind == "boiling-curve":
        usual = {"x": "T_surface" if "T_surface" in origins[0].columns else "superheat", "y": "heat_flux"}
        last = max((max(origin.stations.get("htc", [0])) for origin in origins), default=0)
        if (
            last
            and "station" not in d.words
            and len({str(origin.stations.get("htc")) for origin in origins}) == 1
        ):
            d = d.but(where=[*d.where, f"station = {last}"])
    elif d.kind == "map":
        of_gas = any(origin.has_gas for origin in origins) or "T_sat" not in data
        usual = {"x": "j_gas", "y": "j_liquid"} if of_gas else {"x": "x", "y": "mass_flux"}
        usual |= {"marker": "pattern"} if "pattern" in data and d.colour != "pattern" else {}
    elif d.kind in SIGNAL_KINDS:
        usual = {"x": "time"}
    return d.but(**{key: value for key, value in usual.items() if not getattr(d, key)})


def _plotted(d: Description) -> list[str]:
    if d.kind == "errors" or (d.kind == "parity" and not (d.x and d.y)):
        known = with_own(own_models(d, []))
        families = families_for(d, d.y) or [
            found.model.family for text in (*d.models, *d.refit)[:1] for found in select(text, known)
        ]
        return [MEASURED[families[0]]] if families else []
    return [name for name in (d.x, *d.y) if name]


def title_of(d: Description) -> str:
    def lowered(name: str) -> str:
        words = long_name(name)
        return (
            words[0].lower() + words[1:]
            if is_known(name) and "number" not in words and "Martin" not in words
            else words
        )

    if d.kind in ("scatter", "line") and d.x and d.y:
        return f"{', '.join(map(long_name, d.y[:4]))} against {lowered(d.x)}"
    of = [d.x] if d.kind in ("histogram", "pdf") else d.y[:4] if d.kind in ("profile", *SIGNAL_KINDS) else []
    return KINDS[d.kind] + f": {', '.join(map(lowered, of))}" * any(of)


def chart_of(description: Description, origins: Sequence[Origin] | None = None) -> Chart:
    """`origins` take the place of the description's sources, if they are read already."""
    d, notes = description, list[str]()
    for key, kinds in _ONLY_FOR.items():
        if getattr(d, key) and d.kind not in kinds:
            raise InputError(
                f"A figure of the kind {d.kind} has no {key}. Leave it out, or choose one of: {', '.join(kinds)}."
            )
    if origins is None:
        origins = read_sources(d.sources, notes, latest=d.replays == "latest")
    d = d.but(rows="scans") if d.kind in SIGNAL_KINDS and not d.rows else d
    origins = [replace(origin, liquid=True) if d.quantity == "single-phase" else origin for origin in origins]
    origins = [origin.with_rows(d.rows, d.words) for origin in origins]
    if not any(map(len, origins)):
        remedy = (
            f"Choose other rows than {d.rows}"
            if origins[0].parent
            else 'A run has its scans for kind = "trace"'
        )
        raise InputError(
            f"There are no {d.rows or 'points'} in {listed([o.name for o in origins])}. {remedy}."
        )
    d = _completed(d, origins)
    chart = Chart(d.title or title_of(d), origins, notes=notes)
    notes += [f"{origin.name} has no {d.rows or 'points'}." for origin in origins if not len(origin)]
    wide = d.pictures or (d.kind == "trace" and len(d.y) > 1)
    chart.width = _millimetres(d.width, "width", 50) if d.width else PAGE if wide else COLUMN
    _DRAW.get(d.kind, draw_scatter)(Selection(d, Dataset(origins, _plotted(d), d.rows), chart))
    if not d.width and len(chart.panels) > 1 and not chart.stacked:
        chart.width = PAGE
    for panel in chart.panels if d.height and not d.pictures else ():
        panel.height = _millimetres(d.height, "height", 12)
    if d.rows in ("frames", "bubbles", "drops") and any(origin.parent for origin in origins):
        chart.remarks.append(f"A run keeps only the first {d.rows} of a long clip.")
    chart.settle()
    if chart.stamp == "PARTLY SIMULATED":
        chart.warn("Simulated and measured points are drawn together.")
    chart.notes[:] = dict.fromkeys([*(note for origin in origins for note in origin.notes), *chart.notes])
    return chart
