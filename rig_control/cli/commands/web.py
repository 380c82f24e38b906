"""`rig web`."""

import contextlib
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig_control.cli.output import OPERATE, JsonFlag, print_json
from rig_control.quantities.notation import counted

if TYPE_CHECKING:
    from rig_control.engine.messages import PageEntry


def web(
    which: Annotated[
        Path | None, typer.Argument(metavar="[RIG]", help="Show only this rig. By default, all that run.")
    ] = None,
    address: Annotated[
        str,
        typer.Option(help="One of this computer's, or 0.0.0.0 for all. Any but loopback needs the token."),
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any that is free.")] = 8470,
    token: Annotated[bool, typer.Option("--token", help="Ask for the token on loopback too.")] = False,
    new_token: Annotated[bool, typer.Option("--new-token", help="Make the earlier links useless.")] = False,
    stop: Annotated[bool, typer.Option("--stop", help="End the pages that are being served.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Show the running rigs on a read-only web page, for a phone or another desk, until Ctrl-C."""
    from rig_control.operations.web import serve_page, stop_pages

    def show(page: "PageEntry") -> None:
        if as_json:
            print_json({"url": page["links"][0], **page})
        else:
            print(*page["links"], sep="\n")
            if "token=" in page["links"][0]:
                print(
                    "Whoever has the link can see the rigs. It is not encrypted: keep to the lab's network."
                )
            else:
                print("Only this computer can open it. For a phone, add --address 0.0.0.0.")
            print("Serving until Ctrl-C, which does not stop a rig.")
        sys.stdout.flush()

    if stop:
        ended = stop_pages()
        print_json({"stopped": len(ended)}) if as_json else print(f"Stopped {counted(len(ended), 'page')}.")
        return
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt):
        serve_page(which, show, address=address, port=port, token=token, new_token=new_token)


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=OPERATE)(web)
