"""The errors that end a motion. Their headlines are public: programs may match them."""

from robokin_ros.findings import Finding, Level


class ServoFault(Exception):
    """A reason to stop the arm at once. The message is the detail after the headline."""

    headline: str

    def finding(self) -> Finding:
        return Finding(Level.ERROR, self.headline, str(self))


class FollowingFault(ServoFault):
    """The arm does not do as it is told. This fault lasts until the user stops asking."""

    headline = "stopped: the arm does not follow"

    def __init__(self, cause: str, advice: str = "is the controller active, and the arm free?"):
        remedy = "To go on, stop sending twists or pose targets for a moment"
        super().__init__(f"{cause}; {advice} {remedy}")


class JointStateFault(ServoFault):
    """The servo does not know where the arm is."""

    headline = "stopped by the joint states"


class TwistFault(ServoFault):
    """The twist is not finite, or its axes are unknown."""

    headline = "stopped by a bad twist"


class PoseFault(ServoFault):
    """The pose target is no pose, or its frame is unknown."""

    headline = "stopped by a bad pose target"


class SpeedScalingFault(ServoFault):
    """The speed scaling is no percentage."""

    headline = "stopped by a bad speed scaling"
