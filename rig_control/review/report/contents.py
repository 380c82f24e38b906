"""The sections of a report in their order, each only where there is something to show."""

from collections.abc import Callable

from rig_control.models.model import Family
from rig_control.review.compare import Comparison, compare, load
from rig_control.review.figures.presets import clip_presets, result_presets
from rig_control.review.report import history, points
from rig_control.review.report.apparatus import rig_blocks
from rig_control.review.report.blocks import Block, Group, Section, Text, columns, folded
from rig_control.review.report.campaign import Campaign, CampaignRun, Case
from rig_control.review.report.flow_map import label_table, map_blocks, pattern_source
from rig_control.review.report.parity import Wanted, model_blocks
from rig_control.review.report.pictures import other_clips, picture_blocks
from rig_control.review.report.plots import all_plotted
from rig_control.review.report.ramps import ramp_blocks
from rig_control.review.report.summary import run_facts, run_table
from rig_control.review.wording import listed

_MOST_HISTORIES = 12


def _by_case(campaign: Campaign, blocks_of: Callable[[Case], list[Block]]) -> list[Block]:
    if len(campaign.cases) == 1:
        return blocks_of(campaign.cases[0])
    return [
        Group(blocks, case.title + " (simulated)" * case.simulated)
        for case in campaign.cases
        if (blocks := blocks_of(case))
    ]


class _Models:
    """The comparisons of a report, each made once."""

    def __init__(self, wanted: Wanted) -> None:
        self._wanted = wanted
        self._done: dict[tuple[Case, ...], Comparison] = {}

    def _against(self, *cases: Case) -> Comparison:
        if cases not in self._done:
            runs = [member.run for case in cases for member in case.members]
            self._done[cases] = compare(load(runs), own=self._wanted.own)
        return self._done[cases]

    def parity(self, campaign: Campaign) -> list[Block]:
        """Measured and simulated points are never pooled."""
        cases = [case for case in campaign.cases if case.section]
        used = [case for case in cases if not case.simulated] or cases
        origins = [origin for case in used for origin in case.origins]
        blocks = model_blocks(self._against(*used), origins, self._wanted) if used else []
        mixed = blocks and len(used) < len(cases)
        return [Text("The simulated runs are left out of this comparison."), *blocks] if mixed else blocks

    def patterns(self, case: Case) -> list[Block]:
        seen = case.section and any((origin.sheet.text("pattern") != "").any() for origin in case.origins)
        if not seen:
            return [*picture_blocks(case), *label_table(case)]
        ranking = self._against(case).rankings.get(Family.MAP)
        maps = map_blocks(case.origins, ranking, self._wanted, *label_table(case))
        return [*picture_blocks(case), *maps, pattern_source(case)]


def _results(case: Case) -> list[Block]:
    blocks = columns(all_plotted(result_presets(case.origins), case.origins))
    if of_clips := columns(all_plotted(clip_presets(case.origins), case.origins)):
        blocks += [
            Text("From the clips, for a middle point of each pattern. “rig figure --rows” draws any other."),
            *of_clips,
        ]
    return blocks


def _record(member: CampaignRun, *, plotted: bool) -> list[Block]:
    run = member.run
    readings = history.reading_table(run)
    plots = history.history_plot(member) if plotted else []
    blocks = [*plots, run_facts(member), *other_clips(run), *history.event_tables(run)]
    blocks += [folded("Range of each reading", *readings)] if readings and run.points.rows else readings
    plans = [run.setup.get("plan"), *(event.data.get("plan") for event in run.events if event.kind == "plan")]
    texts = [Text(plan, verbatim=True) for plan in dict.fromkeys(plans) if plan]
    return [*blocks, folded("The plan", *texts)] if texts else blocks


def _runs(campaign: Campaign) -> list[Section]:
    members = campaign.members
    if len(members) == 1:
        return [
            Section("Replay", history.replay_blocks(members[0])),
            Section("The run", _record(members[0], plotted=True)),
        ]
    plotted = len(members) <= _MOST_HISTORIES
    records = (folded(m.title, *history.replay_blocks(m), *_record(m, plotted=plotted)) for m in members)
    return [Section("The runs", [run_table(campaign), *records])]


def _rigs(campaign: Campaign) -> list[Block]:
    alike: dict[str, list[CampaignRun]] = {}
    for member in campaign.members:
        if rig := member.run.rig:
            alike.setdefault(repr((rig.text, sorted(rig.files.items()))), []).append(member)
    if len(alike) == 1:
        return rig_blocks(*alike.values())
    return [
        Group(rig_blocks(members), f"{members[0].name}, as in run {listed([m.tag for m in members])}")
        for members in alike.values()
    ]


def sections(campaign: Campaign, wanted: Wanted) -> list[Section]:
    models = _Models(wanted)
    found = [
        Section("Flow patterns", _by_case(campaign, models.patterns)),
        Section("Results", _by_case(campaign, _results)),
        Section("Power ramps", ramp_blocks(campaign)),
        Section("Points", _by_case(campaign, points.point_tables)),
        Section("Against published models", models.parity(campaign)),
        Section("Energy balance", _by_case(campaign, points.closure)),
        Section("Uncertainty", _by_case(campaign, points.uncertainty)),
        *_runs(campaign),
        Section("Rig and calibrations", _rigs(campaign)),
    ]
    return [section for section in found if section.blocks]
