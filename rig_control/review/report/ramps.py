"""The boiling curve of each power ramp, and the critical heat flux."""

import numpy as np

from rig_control.review.figures.presets import ramp_preset
from rig_control.review.report.blocks import Block, Table, columns
from rig_control.review.report.campaign import Campaign, CampaignRun, Case
from rig_control.review.report.plots import plotted
from rig_control.review.wording import number, typeset


def _plot(member: CampaignRun) -> list[Block]:
    description = ramp_preset(member.origin)
    if not description:
        return []
    bases = "; ".join(dict.fromkeys(member.origin.with_rows("ramps").text("superheat is").tolist()))
    basis = (
        f"The superheat is {typeset(bases)}."
        if bases
        else "For the superheat, give the rig a channel `superheat`."
    )
    description = description.but(title="Boiling curve" + f" of run {member.tag}" * bool(member.tag))
    name = f"ramp{'-' * bool(member.tag)}{member.tag}"
    return [plotted(name, description, [member.origin], "The lines are scans, not steady points.", basis)]


def _table(case: Case) -> list[Block]:
    flux, size, factor = case["chf"], case.uncertainty("chf"), case["k95_chf"]
    rows = [
        (
            case.ids[row], number(flux[row], size[row]) + "*" * bool(case.text("unstated_chf")[row]),
            number(factor[row], digits=3), number(case["chf_superheat"][row], digits=3), number(case["chf_time"][row]),
            "; ".join(flag for flag in case.text("flags")[row].split("; ") if flag.startswith("chf ")),
        )
        for row in np.flatnonzero(np.isfinite(case["chf_time"]))
    ]  # fmt: skip
    headings = [
        "Point",
        f"CHF\n[{typeset(case.unit('chf'))}]",
        "k for\n95 %",
        "Superheat\n[K]",
        "Time\n[s]",
        "Remark",
    ]
    note = "± is the standard uncertainty." + case.unstated_note(["chf"])
    return [Table("Critical heat flux", headings, rows, "tnnnnt", note)] if rows else []


def ramp_blocks(campaign: Campaign) -> list[Block]:
    plots = [plot for member in campaign.members for plot in _plot(member)]
    return columns([*plots, *(table for case in campaign.cases for table in _table(case))])
