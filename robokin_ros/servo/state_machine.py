"""The servo's states, and the one table of transitions between them."""

from enum import Enum


class State(Enum):
    """What the servo is doing. The values are what users see."""

    WAITING = "waiting"
    """No motion is asked for, and the last stop is over."""
    MOVING = "moving"
    """It does what is asked."""
    LIMITED = "limited"
    """It is slowed or held by a limit, a singularity or an arm that follows badly."""
    STOPPING = "stopping"
    """It is bringing the arm to rest."""
    PAUSED = "paused"
    """It ignores commands, and leaves the controller to others."""
    FAULT = "fault"
    """It has stopped the arm, or is stopping it, because something is wrong."""

    @property
    def is_driving(self) -> bool:
        """Whether the servo obeys a command. Each way out of these states begins a stop."""
        return self in (State.MOVING, State.LIMITED)

    @property
    def is_idle(self) -> bool:
        """Whether the arm is at rest, and nothing is wrong."""
        return self in (State.WAITING, State.PAUSED)


class Event(Enum):
    """What a step has found. Each step finds exactly one of these.

    A pose target counts as a twist here, since it becomes one.
    """

    TWIST = "twist"
    """A twist asks for motion, and can be made in full."""
    LIMITED_TWIST = "limited twist"
    """A twist asks for motion, and can be made only slowly or not at all."""
    NO_TWIST = "no twist"
    """There is no motion to make, and the arm has not been seen at rest yet."""
    AT_REST = "at rest"
    """There is no motion to make, and the last stop is over."""
    PAUSE = "pause"
    """A pause is asked for, and the last stop is over."""
    FAULT = "fault"
    """Something is wrong."""


_WAITING, _MOVING, _LIMITED, _STOPPING, _PAUSED, _FAULT = State

# fmt: off
_ROWS = {
    #           twist    limited twist  no twist   at rest    pause      fault
    _WAITING:  (_MOVING, _LIMITED,      _WAITING,  _WAITING,  _PAUSED,   _FAULT),
    _MOVING:   (_MOVING, _LIMITED,      _STOPPING, _STOPPING, _STOPPING, _FAULT),
    _LIMITED:  (_MOVING, _LIMITED,      _STOPPING, _STOPPING, _STOPPING, _FAULT),
    _STOPPING: (_MOVING, _LIMITED,      _STOPPING, _WAITING,  _PAUSED,   _FAULT),
    _PAUSED:   (_MOVING, _LIMITED,      _WAITING,  _WAITING,  _PAUSED,   _FAULT),
    _FAULT:    (_MOVING, _LIMITED,      _FAULT,    _WAITING,  _PAUSED,   _FAULT),
}
# fmt: on

TRANSITIONS = {state: dict(zip(Event, row)) for state, row in _ROWS.items()}
"""The next state is `TRANSITIONS[state][event]`. docs/servo.md shows the same table."""
