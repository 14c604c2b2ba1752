"""Undo and redo."""

from typing import Generic, TypeVar

_State = TypeVar("_State")


class History(Generic[_State]):
    """A line of states, and a place on it."""

    def __init__(self, first: _State) -> None:
        self._states, self._place, self._gesture = [first], 0, ""

    @property
    def now(self) -> _State:
        return self._states[self._place]

    @property
    def can_undo(self) -> bool:
        return self._place > 0

    @property
    def can_redo(self) -> bool:
        return self._place < len(self._states) - 1

    def add(self, state: _State, gesture: str = "", *, goes_on: bool = False) -> None:
        """While a named gesture `goes_on`, its states take each other's place."""
        is_begun = bool(gesture) and gesture == self._gesture
        if is_new := state != self.now:
            self._place += not is_begun
            self._states[self._place :] = [state]
        self._gesture = gesture * (goes_on and (is_new or is_begun))

    def undo(self) -> None:
        self._place, self._gesture = self._place - self.can_undo, ""

    def redo(self) -> None:
        self._place, self._gesture = self._place + self.can_redo, ""
