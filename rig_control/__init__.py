"""Data acquisition and test-rig control for two-phase flow in mini- and microchannels.

The names in `__all__` are the public Python interface, which docs/reference/python.md describes. All else is private.
"""

import pkgutil
from typing import TYPE_CHECKING

from rig_control.errors import InputError, RigError
from rig_control.system.long_paths import allow_long_paths

if TYPE_CHECKING:
    from rig_control.operations.calibration import calibration_history, calibrations_due
    from rig_control.operations.campaign import export_runs, list_runs, repeatability
    from rig_control.operations.check import check_rig, init_rig
    from rig_control.operations.compare import compare_models
    from rig_control.operations.data import export_run, import_log, reduce_table, summarise_run
    from rig_control.operations.figure import draw_figure
    from rig_control.operations.paper_tables import write_tables
    from rig_control.operations.points import explain_flags
    from rig_control.operations.predict import predict, predict_bubbly
    from rig_control.operations.progress import Progress
    from rig_control.operations.replay import replay_run, uncertainty_budget
    from rig_control.operations.report import write_report
    from rig_control.operations.run import run_plan
    from rig_control.operations.safe import make_rig_safe
    from rig_control.operations.teach import teach_from_folder
    from rig_control.operations.teach_patterns import teach_patterns
    from rig_control.operations.tune import tune_loops
    from rig_control.operations.video import analyse_video, list_clips
    from rig_control.storage.recovery import open_run

__all__ = [
    "InputError",
    "Progress",
    "RigError",
    "analyse_video",
    "calibration_history",
    "calibrations_due",
    "check_rig",
    "compare_models",
    "draw_figure",
    "explain_flags",
    "export_run",
    "export_runs",
    "import_log",
    "init_rig",
    "list_clips",
    "list_runs",
    "make_rig_safe",
    "open_run",
    "predict",
    "predict_bubbly",
    "reduce_table",
    "repeatability",
    "replay_run",
    "run_plan",
    "summarise_run",
    "teach_from_folder",
    "teach_patterns",
    "tune_loops",
    "uncertainty_budget",
    "write_report",
    "write_tables",
]  # fmt: skip

_MODULES = {
    "list_runs": "campaign", "repeatability": "campaign", "export_runs": "campaign", "explain_flags": "points",
    "check_rig": "check", "init_rig": "check", "compare_models": "compare", "export_run": "data", "import_log": "data",
    "open_run": "data", "reduce_table": "data", "summarise_run": "data", "Progress": "progress", "replay_run": "replay",
    "uncertainty_budget": "replay", "write_report": "report", "run_plan": "run", "analyse_video": "video",
    "list_clips": "video", "calibration_history": "calibration", "calibrations_due": "calibration",
    "predict": "predict", "predict_bubbly": "predict",
    "make_rig_safe": "safe", "tune_loops": "tune", "draw_figure": "figure", "write_tables": "paper_tables",
    "teach_from_folder": "teach", "teach_patterns": "teach_patterns",
}  # fmt: skip

if not TYPE_CHECKING:  # loaded on first use, which keeps the `rig` command quick to start

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return pkgutil.resolve_name(f"rig_control.operations.{_MODULES[name]}:{name}")
        raise AttributeError(f"module 'rig_control' has no attribute '{name}'")


allow_long_paths()  # here, because every process of ours and every user's script passes here first
