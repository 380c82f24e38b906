"""The limits on size, width, nesting and count of every input. docs/reference/limits.md lists them for users.

Each is checked before the work that it guards, so that a refusal is quick and takes little memory.
"""

from dataclasses import dataclass

from rig_control.errors import InputError


@dataclass(frozen=True)
class SizeLimit:
    most: int
    what: str
    remedy: str

    def check(self, count: float, subject: object = "it") -> None:
        """Refuse a `count` past the limit. `subject` names the input in the message."""
        if count > self.most:
            raise self.refusal(subject)

    def refusal(self, subject: object = "it") -> InputError:
        return InputError(f"{subject} has more than {self}, which is the limit. {self.remedy}")

    def __str__(self) -> str:
        if self.what.startswith("bytes"):
            return f"{self.most / 10**6:,g} MB{self.what.removeprefix('bytes')}"
        return f"{self.most:,} {self.what}"


_SPLIT = "Split it into parts."
_RIGHT_FILE = "Check that it is the right file."
_AS_CSV = "Save the sheet as CSV."
_DAMAGED = "It is damaged or too large: copy it again from its source."

# Rig files, plans and the files that they name
TOML_BYTES = SizeLimit(2_000_000, "bytes", _RIGHT_FILE)
TOML_DEPTH = SizeLimit(20, "levels of lists or tables", "Flatten what nests so deep.")
CHANNELS = SizeLimit(2_000, "channels", "Leave out those that are not needed.")
ENTRIES = SizeLimit(500, "entries", "Leave out those that are not needed.")
FORMULA_LENGTH = SizeLimit(2_000, "characters", "Split it over several channels.")
FORMULA_DEPTH = SizeLimit(100, "levels of nested operations", "Split it over several channels.")
FORMULA_TERMS = SizeLimit(2_000, "terms in its series", "Split it over several channels.")
PLAN_POINTS = SizeLimit(20_000, "points", "Use fewer steps or repeats.")
PLAN_STEPS = SizeLimit(2_000, "steps", "Split it into several plans.")

# Tables and logs
TABLE_BYTES = SizeLimit(500_000_000, "bytes", _SPLIT)
UNPACKED_BYTES = SizeLimit(500_000_000, "bytes once unpacked", _SPLIT)
ROWS = SizeLimit(10_000_000, "rows", _SPLIT)
COLUMNS = SizeLimit(2_000, "columns", _SPLIT)
CELLS = SizeLimit(50_000_000, "cells", _SPLIT)
LINE_LENGTH = SizeLimit(100_000, "characters in a line", "Check that the file is a table.")
HEADER_LINES = SizeLimit(100_000, "lines above its table", "Delete them.")
SHEETS = SizeLimit(1_000, "sheets or groups", _SPLIT)
SEGMENTS = SizeLimit(100_000, "segments with a header of their own", _SPLIT)
WORKBOOK_ROWS = SizeLimit(1_048_576, "rows in a worksheet", _AS_CSV)
WORKBOOK_TEXTS = SizeLimit(2_000_000, "different texts", _AS_CSV)
WORKBOOK_STYLES = SizeLimit(20_000_000, "bytes of styles and names", _AS_CSV)
VARIABLES = SizeLimit(200_000, "variables, fields and array cells", "Save only the readings.")
NESTING = SizeLimit(32, "levels of nesting", _RIGHT_FILE)

# Run files
RUN_OBJECTS = SizeLimit(200_000, "datasets and groups", _DAMAGED)
RUN_ROWS = SizeLimit(2_000_000_000, "rows in a dataset", _DAMAGED)
RUN_POINTS = SizeLimit(1_000_000, "points", _DAMAGED)
RUN_EVENTS = SizeLimit(10_000_000, "events", _DAMAGED)
INFLATED_BYTES = SizeLimit(500_000_000, "bytes of data beyond what it stores", _DAMAGED)

# Predictions
CASES = SizeLimit(1_000_000, "cases", "Take fewer values.")
SOLVED_CASES = SizeLimit(2_000, "tubes or bubbly flows", "Take fewer values.")
TUBE_STEPS = SizeLimit(10_000, "steps along a tube", "Take fewer.")

# Pictures and clips
FRAME_PIXELS = SizeLimit(200_000_000, "pixels in a frame", "Crop it to the channel.")
FRAMES = SizeLimit(10_000_000, "frames", _SPLIT)


def check_table(rows: int, columns: int) -> None:
    COLUMNS.check(columns)
    ROWS.check(rows)
    CELLS.check(rows * columns)
