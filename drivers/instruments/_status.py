"""What the numbers in an instrument's status mean."""

from dataclasses import dataclass, field
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from drivers.options import Table

OUT_OF_RANGE = "out of range"
"""The meaning of a refusal that is about the value, not about the instrument's state."""


def _numbered(meanings: dict[str, str]) -> dict[str, str]:
    try:
        return {str(int(code, 16 if "x" in code else 10)): text for code, text in meanings.items()}
    except ValueError:
        raise ValueError('give a whole number and its meaning, as in { 4 = "pump stalled" }') from None


Codes = Annotated[dict[str, str], AfterValidator(_numbered)]


@dataclass
class Condition:
    """What one status said. `spoils` names the inputs that its faults make invalid; empty means all."""

    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    local: bool = False
    limiting: bool = False
    spoils: list[str] = field(default_factory=list)
    words: str = ""


class Meanings(Table):
    """A code that is listed nowhere is a fault. With `bits`, a bit that is listed nowhere is ignored."""

    bits: bool = Field(default=False, description="The number is a sum of 1, 2, 4 and so on")
    ok: list[int] = Field(default_factory=list, description="The healthy codes")
    local: list[int] = Field(default_factory=list, description="Codes that mean manual control")
    limiting: list[int] = Field(default_factory=list, description="Codes that mean it is in its limit")
    warnings: Codes = Field(default_factory=dict)
    warning_text: list[str] = Field(
        default_factory=list, description="Words that mark any other code as a warning"
    )
    faults: Codes = Field(default_factory=dict)
    refusals: Codes = Field(default_factory=dict)
    spoils: list[str] = Field(
        default_factory=list, description="The ports that its faults make invalid; by default all"
    )

    @model_validator(mode="after")
    def _has_a_healthy_state(self) -> Self:
        if not self.bits and not self.ok:
            raise ValueError("list the codes that are ok, or write bits = true if each bit has a meaning")
        if self.bits and any(code <= 0 or code & (code - 1) for code in self.codes):
            raise ValueError("give each bit by its value (1, 2, 4, 8 ...), not by its position")
        return self

    @property
    def codes(self) -> list[int]:
        named = map(int, [*self.warnings, *self.faults, *self.refusals])
        return [*self.ok, *self.local, *self.limiting, *named]

    def judge(self, code: int, words: str = "") -> Condition:
        """`words` is the instrument's own text for the code, if it gives one."""
        active = [bit for bit in self.codes if code & bit] if self.bits else [code]

        def meant(meanings: dict[str, str]) -> list[str]:
            return [text for number, text in meanings.items() if int(number) in active]

        found = Condition(meant(self.faults), meant(self.warnings), meant(self.refusals))
        found.local = any(number in active for number in self.local)
        found.limiting = any(number in active for number in self.limiting)
        found.spoils, found.words = self.spoils, words or f"status {code}"
        if not self.bits and code not in self.codes:
            mild = any(mark in words for mark in self.warning_text)
            (found.warnings if mild else found.faults).append(f"'{words}' ({code})" if words else found.words)
        return found
