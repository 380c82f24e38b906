"""`rig teach-patterns`: learn the names of flow patterns."""

from pathlib import Path
from typing import Annotated

import typer

from rig_control.cli.commands.video import parse_region
from rig_control.cli.output import REVIEW, JsonFlag, print_json, print_table, show_warnings


def register(app: typer.Typer) -> None:
    app.command("teach-patterns", rich_help_panel=REVIEW)(teach_patterns)


def teach_patterns(
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="DIR_OR_RUN...",
            help="A folder with a subfolder of clips for each pattern, or a labelled run.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="TOML", help="The new file, for 'rig video --settings'.")],
    region: Annotated[
        str | None, typer.Option(metavar="X,Y,WIDTH,HEIGHT", help="The inside of the channel, in pixels.")
    ] = None,
    settings: Annotated[
        Path | None, typer.Option(metavar="TOML", help="Settings to carry over, such as taught masks.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Learn your own names for flow patterns, from about three clips or photographs of each."""
    from rig_control.operations.teach_patterns import teach_patterns as teach

    result = teach(sources, out, region=parse_region(region), settings=settings, progress=show_warnings)
    if as_json:
        print_json(result)
        return
    print(f"Taught on {', '.join(f'{count} {pattern}' for pattern, count in result.clips.items())}.")
    if result.score is not None:
        names, counts = result.agreement["patterns"], result.agreement["counts"]
        rows = [[label, *line] for label, line in zip(names, counts, strict=True) if any(line)]
        print_table(["your label \\ named by the others", *names], rows)
        print(
            f"Cross-validated score: {result.score:.0%} of {sum(map(sum, counts))} clips, each left out in turn."
        )
    for name, said in result.mistaken.items():
        print(f"{name} looks more like {said}.")
    print(f'Use it: rig video CLIP --settings "{out}"')
