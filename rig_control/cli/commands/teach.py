"""`rig teach`: learn the masks of a set-up."""

from pathlib import Path
from typing import Annotated

import typer

from rig_control.cli.commands.video import parse_region
from rig_control.cli.output import REVIEW, JsonFlag, print_json, show_warnings


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=REVIEW)(teach)


def teach(
    folder: Annotated[
        Path,
        typer.Argument(metavar="DIR", help="Holds the folders frames and masks, with the same file names."),
    ],
    out: Annotated[Path, typer.Option(metavar="TOML", help="The new file, for 'rig video --settings'.")],
    region: Annotated[
        str | None, typer.Option(metavar="X,Y,WIDTH,HEIGHT", help="The inside of the channel, in pixels.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Learn to tell gas from liquid in your own footage, from about three frames.

    In a mask, gas is white and liquid black. A few strokes of each on grey or on a transparent layer will do.
    """
    from rig_control.operations.teach import teach_from_folder

    result = teach_from_folder(folder, out, region=parse_region(region), progress=show_warnings)
    if as_json:
        print_json(result)
        return
    print(f"Taught on {result.frames} frame{'s' * (result.frames > 1)}.")
    if result.region and not region:
        print(
            f"The channel was found at {','.join(map(str, result.region.values()))}. If not so, give --region."
        )
    if result.score is not None:
        labels = "strokes" if result.strokes else "masks"
        print(f"Cross-validated overlap with your {labels}: {result.score:.2f} (1 is perfect).")
    print(f'Check it on other frames: rig video CLIP --settings "{out}" --overlays check')
