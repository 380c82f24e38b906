"""The list of alarms. One stays listed until it is both over and acknowledged, and a trip until it is reset."""

from collections.abc import Callable, Mapping

from rig_control.engine.messages import AlarmStatus


class Alarms:
    def __init__(self, now: Callable[[], float]) -> None:
        self._now, self._listed = now, dict[str, AlarmStatus]()
        self.conditions: Mapping[str, str] = {}

    def status(self) -> list[AlarmStatus]:
        return [alarm.copy() for alarm in self._listed.values()]

    def set(self, key: str, text: str, *, trip: bool = False) -> None:
        self._listed[key] = AlarmStatus(
            key=key, time=self._now(), text=text, trip=trip, active=True, acknowledged=False
        )

    def clear(self, key: str) -> None:
        if key in self._listed:
            self._listed[key]["active"] = False
            self._drop_finished()

    def follow(self, conditions: Mapping[str, str]) -> None:
        """Take all the conditions that hold now. Those that held at the last call, and do not, are over."""
        if not (conditions or self.conditions):
            return
        for key in self.conditions.keys() - conditions.keys():
            self.clear(key)
        for key in conditions.keys() - self.conditions.keys():
            self.set(key, conditions[key])
        self.conditions = conditions

    def acknowledge(self, key: str | None) -> list[str]:
        """Take note of one alarm or of all, and return the texts of those that were new."""
        new = [a for a in self._listed.values() if key in (None, a["key"]) and not a["acknowledged"]]
        for alarm in new:
            alarm["acknowledged"] = True
        self._drop_finished()
        return [alarm["text"] for alarm in new]

    def reset(self) -> None:
        self._listed = {key: a for key, a in self._listed.items() if a["active"] and not a["trip"]}

    def _drop_finished(self) -> None:
        self._listed = {
            k: a for k, a in self._listed.items() if a["active"] or a["trip"] or not a["acknowledged"]
        }
