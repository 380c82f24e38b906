"""`rig clips`."""

from pathlib import Path
from typing import Annotated

import typer

from rig_control.cli.output import REVIEW, JsonFlag, print_json, print_table
from rig_control.errors import InputError


def clips(
    run: Annotated[Path, typer.Argument(help="The run file.")],
    numbers: Annotated[list[int] | None, typer.Argument(metavar="[CLIP]...", help="By default all.")] = None,
    save: Annotated[Path | None, typer.Option(metavar="DIR", help="Write each as a TIFF stack.")] = None,
    tables: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write traces, PDFs, correlograms and sizes as CSV.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the clips of a run, and tabulate how the operator's patterns agree with the automatic ones."""
    from rig_control.operations.video import list_clips, save_clip_series, save_clips
    from rig_control.video.records import agreement_of

    entries, records, _, rates, simulated = list_clips(run)
    if unknown := set(numbers or ()) - records.keys():
        raise InputError(f"{run} has no clip {min(unknown)}. Leave out the numbers to list its clips.")
    chosen = {e["clip"]: e for e in entries if e["clip"] and (not numbers or e["clip"] in numbers)}
    if save:
        save_clips(run, chosen, save)
    written = save_clip_series(run, chosen, tables) if tables else []
    listed = [
        {"clip": n, "point": e["point"], "purpose": e["purpose"], "time": e["time"], "frames": records[n]["frames"],
         "rate": rates[n], "dropped": records[n]["dropped"], "pattern": e["pattern"] or None,
         "operator_pattern": e["label"] or None, "doubt": e.get("doubt") or None}
        for n, e in sorted(chosen.items())
    ]  # fmt: skip
    table = agreement_of(entries)
    if as_json:
        print_json({"clips": listed, "agreement": table, "simulated": simulated})
        return
    if listed:
        doubts = {each["clip"]: each.pop("doubt") for each in listed}
        for each in listed:
            each["pattern"] = (
                f"{each['pattern'] or ''} (in doubt)".strip() if doubts[each["clip"]] else each["pattern"]
            )
        headings = [{"time": "time [s]", "rate": "rate [Hz]"}.get(name, name) for name in listed[0]]
        print_table(headings, [list(each.values()) for each in listed], "Simulated images" * simulated)
        for number, doubt in doubts.items():
            if doubt:
                print(f"Clip {number} is in doubt. {doubt}")
    else:
        print(f"{run} has no clips.")
    if table["fraction"] is not None:
        rows = [[label, *counts] for label, counts in zip(table["patterns"], table["counts"], strict=True)]
        print_table(["operator \\ automatic", *table["patterns"]], rows)
        print(
            f"They agree on {table['fraction']:.0%} of the {sum(map(sum, table['counts']))} labelled points."
        )
    if save and listed:
        print(f"Wrote them to {save}")
    if written:
        print(f"Wrote to {tables}: {', '.join(f'{name}.csv' for name in written)}")


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=REVIEW)(clips)
