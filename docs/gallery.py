"""Run the commands of docs/reference/published-results.md, and show what they draw on one page.

python -m docs.gallery FOLDER [WORD...]    only the results with one of these words in their commands

The simulated runs are kept in FOLDER/runs, and made only if they are missing.
"""

import contextlib
import html
import io
import re
import shlex
import shutil
import sys
from pathlib import Path

from rig_control import run_plan
from rig_control.cli.main import main
from rig_control.examples import copy_example

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
DATA = ("minichannel_pressure_drop", "void_fraction", "flow_pattern_tables")
NO_CAMERA = {r"(?ms)^\[camera\].*": ""}
FLOWS = '[sweep]\nj_liquid = ["0.25 m/s", "0.5 m/s"]\nj_gas = ["0.5 m/s", "2 m/s", "5 m/s"]'
WATER = (
    '[sweep]\nj_gas = "0 m/s"\nj_liquid = { from = "0.1 m/s", to = "1.4 m/s", steps = 9, spacing = "log" }'
)
QUALITY = {r"(?m)^x_in = .*": "x_in = 0.6"}
# The name of each run: its example, the changes to its rig file, and its plan or the changes to that.
RUNS: dict[str, tuple[str, dict[str, str], dict[str, str] | str]] = {
    **{name: (name, {}, {}) for name in ("air-water", "slit", "condensation")},
    "multiport": (
        "multiport",
        {'fluid = "R407C"': 'fluid = "R134a"'},
        {"38 degC": "40 degC", "250 kg": "300 kg", "400 kg": "450 kg", "550 kg": "600 kg"},
    ),
    "square-2mm": ("air-water", {r'"4\.00 mm"|"3\.94 mm"': '"2 mm"'} | NO_CAMERA, FLOWS),
    "square-6mm": ("air-water", {r'"4\.00 mm"|"3\.94 mm"': '"6 mm"'} | NO_CAMERA, FLOWS),
    "water-only": ("air-water", NO_CAMERA, WATER),
    "tube-1.4mm": ("condensation", {r'"1\.94 mm"': '"1.4 mm"'}, QUALITY),
    "tube-2.3mm": ("condensation", {r'"1\.94 mm"': '"2.3 mm"'}, QUALITY),
}
STYLE = (
    "body{font:15px sans-serif;margin:2em}figure{display:inline-block;vertical-align:top;margin:1em 1em 0 0;"
    "width:min-content}img{zoom:1.3}figcaption,pre{font-size:12px;white-space:pre-wrap;color:#444}"
)


def simulate(name: str) -> None:
    example, of_rig, of_plan = RUNS[name]
    copy_example(example, folder := Path("rigs") / name)
    for path, changes in ((folder / "rig.toml", of_rig), (folder / "plan.toml", of_plan)):
        text = changes if isinstance(changes, str) else path.read_text("utf-8")
        for old, new in changes.items() if isinstance(changes, dict) else ():
            text, count = re.subn(old, new, text)
            assert count, f"{path} no longer has {old}"
        path.write_text(text, "utf-8")
    run_plan(folder / "rig.toml", folder / "plan.toml", f"runs/{name}.h5", simulate=True, speed=float("inf"))


def prepare() -> None:
    shutil.copytree(SHARED / "methods/tables", "printed", dirs_exist_ok=True)
    for name in DATA:
        shutil.copytree(SHARED / "data" / name, "data", dirs_exist_ok=True)
    shutil.rmtree("rigs", ignore_errors=True)
    for name in (name for name in RUNS if not Path(f"runs/{name}.h5").exists()):
        print(f"Simulating {name}", flush=True)
        simulate(name)


def shown(line: str) -> tuple[int, str]:
    """The exit status of a command, and the page's part on it."""
    words, said = shlex.split(line)[1:], io.StringIO()
    with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
        status = main(words)
    out = Path(
        words[words.index("--figures" if "--figures" in words else "--out") + 1] if "--out" in words else ""
    )
    parts = [f"<pre><b>{html.escape(line)}</b>\n{html.escape(said.getvalue()[-1500:])}</pre>"]
    for picture in {"report": sorted(out.glob("*.svg")), "figure": [Path(f"{out}.svg")]}.get(words[0], []):
        parts.append(
            f'<figure><img src="{picture.as_posix()}"><figcaption>{picture.stem}</figcaption></figure>'
        )
    if words[0] == "tables":
        parts += [f'<a href="{file.as_posix()}">{file.name}</a> ' for file in sorted(out.glob("*"))]
    if status:
        print(f"FAILED: {line}\n{said.getvalue()}", flush=True)
    return status, "".join(parts)


def gallery(folder: Path, only: list[str]) -> int:
    page = (ROOT / "docs/reference/published-results.md").read_text("utf-8")
    folder.mkdir(parents=True, exist_ok=True)
    parts, failed, whole, lacking = [f"<!doctype html><meta charset='utf-8'><style>{STYLE}</style>"], 0, 0, 0
    with contextlib.chdir(folder):
        prepare()
        for level, title, text in re.findall(r"(?ms)^(##+) ([^\n]*)(.*?)(?=^##|\Z)", page):
            lines = re.findall(r"(?m)^rig .*", text)
            if only and not any(word in line for word in only for line in lines):
                continue
            results = [shown(line) for line in lines]
            parts += [f"<h{len(level)}>{html.escape(title)}</h{len(level)}>", *(part for _, part in results)]
            parts += [f"<pre>{html.escape(text)}</pre>"] * (not lines)
            failed += (broken := any(status for status, _ in results))
            if title[0].isdigit():
                short = broken or title.endswith(("in part", "not given"))
                whole, lacking = whole + (not short), lacking + short
        Path("index.html").write_text("\n".join(parts), "utf-8")
    print(
        f"{whole} results in full, {lacking} in part or not at all; {failed} failed. See {folder / 'index.html'}"
    )
    return int(failed > 0)


if __name__ == "__main__":
    if len(sys.argv) < 2 or not SHARED.is_dir():
        sys.exit(f"{__doc__}\nIt needs the reference data in {SHARED}.")
    sys.exit(gallery(Path(sys.argv[1]), sys.argv[2:]))
