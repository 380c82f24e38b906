"""The report on tables of points, which have no rig, scans or events to show."""

from collections.abc import Sequence

from rig_control.errors import InputError
from rig_control.models.maps import usual_map
from rig_control.models.model import Family
from rig_control.quantities.notation import counted
from rig_control.review.compare import compare
from rig_control.review.figures.dataset import Dataset
from rig_control.review.figures.origin import Origin
from rig_control.review.figures.presets import map_preset, result_presets
from rig_control.review.report import paper
from rig_control.review.report.blocks import Head, Mark, Section, Table, columns
from rig_control.review.report.flow_map import map_blocks
from rig_control.review.report.parity import Wanted, model_blocks
from rig_control.review.report.plots import all_plotted, plotted
from rig_control.review.wording import listed
from rig_control.storage.export import digest_of


def table_report(
    origins: Sequence[Origin], wanted: Wanted, families: Sequence[Family]
) -> tuple[Head, list[Section]]:
    data = paper.compared(origins, families)
    result = compare(data, own=wanted.own)
    notes, result.notes[:] = list(result.notes), []
    patterns = map_blocks(origins, result.rankings.get(Family.MAP), wanted)
    if Family.MAP in families and not patterns and (predicted := map_preset(origins, "predicted_pattern")):
        names = usual_map(Dataset(origins).conditions()).name
        patterns = [
            plotted("flow-map", predicted.but(models=names, title="Predicted flow patterns"), origins)
        ]
    results = columns(all_plotted(result_presets(origins, guess=False), origins))
    try:
        result.require_result()
    except InputError as error:
        if not (results or patterns):
            raise InputError(
                f"{listed([origin.name for origin in origins])}: {error} Any column can be drawn with "
                "`rig figure --x --y`, and a log becomes a run with `rig import`."
            ) from None
        notes += [] if patterns and not data.quantities else [str(error)]
    files = [(origin.name, str(len(origin)), digest_of(origin.path)) for origin in origins if origin.path]
    sections = [
        Section("Flow patterns", patterns),
        Section("Results", results),
        Section("Against published models", model_blocks(result, origins, wanted)),
        Section("Conditions", [*paper.conditions(origins), *paper.uncertainty(origins)]),
        Section("Sources", [Table("", ["Table", "Rows", "SHA-256"], files, "tnt")]),
    ]
    marks = [Mark("note", "warn", note) for note in dict.fromkeys(notes)]
    marks[:0] = [
        Mark("simulated", "sim", "These data come from a simulated rig, and are not measurements.")
    ] * data.simulated
    title = origins[0].name if len(origins) == 1 else counted(len(origins), "table")
    rows = {"Rows": str(sum(int(origin.wanted.sum()) for origin in origins))}
    head = Head(
        title,
        "Points from a table" if len(origins) == 1 else "Points from tables",
        data.simulated,
        rows,
        (marks[:8], marks[8:]),
    )
    return head, [section for section in sections if section.blocks]
