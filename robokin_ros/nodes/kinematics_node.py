"""`robokin_node`: joint states in; twists, Jacobian and markers out. It commands nothing."""

import math
import time
from array import array
from dataclasses import dataclass
from typing import Any

from visualization_msgs.msg import MarkerArray

from robokin_ros.errors import RobokinError
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.chain import Chain
from robokin_ros.msg import Jacobian
from robokin_ros.nodes import messages
from robokin_ros.nodes.arm_node import whole_or_destroyed
from robokin_ros.nodes.markers import MarkerWriter
from robokin_ros.nodes.outputs import Outputs
from robokin_ros.nodes.tracking_node import TrackingNode
from robokin_ros.ros import qos
from robokin_ros.ros.shortcuts import DirectPublisher
from robokin_ros.ros.wire import Stamp
from robokin_ros.scene import Scene, SceneSettings, make_scene
from robokin_ros.settings import setting
from robokin_ros.srv import GetJacobian
from robokin_ros.states.joint_history import NANOSECONDS
from robokin_ros.states.odometry import GroundTwist, Odometry
from robokin_ros.states.plausibility import velocity_findings
from robokin_ros.states.queries import Queries
from robokin_ros.states.settings import TrackerSettings
from robokin_ros.states.tracker import JointTracker

_SHORT_GAP = 0.003  # s between joint states; making and sending markers at once would delay one
_LONGEST_MARKER_PERIOD = 3600.0  # s; keeps the markers' lifetime in range at a tiny marker_rate
_MARKER_DEPTH = 5  # messages; markers are large, and old ones are of no use


@dataclass
class RateSettings:
    """The parameters that limit how often the node publishes, in Hz."""

    max_rate: float = setting(0.0, "Highest output rate, in Hz; 0: every joint state.", (0.0, 1e6))
    marker_rate: float = setting(
        30.0, "Highest rate of markers, in Hz; 0: no markers.", (0.0, 1000.0)
    )


@dataclass
class OdometrySettings:
    """The parameter for an arm on a moving body."""

    use_odometry: bool = setting(False, "Listen to odom, and publish ~/twist_odom.")


class _Throttle:
    """A rate limiter. It keeps to a schedule, so that jitter does not lower the mean rate."""

    def __init__(self) -> None:
        self._slot = -math.inf  # when the last allowed event was due, in seconds

    def allows(self, rate: float, now: float) -> bool:
        """Whether an event may happen now, at a `rate` in Hz. If so, the event is counted."""
        periods = (now - self._slot) * rate
        if periods >= 1:
            self._slot = self._slot + 1 / rate if periods < 2 else now
        return periods >= 1


class RobokinNode(TrackingNode):
    """The kinematics node: it publishes twists, a pose and a Jacobian for each joint state.

    It also publishes RViz markers and diagnostics, and answers the `~/get_jacobian` service.
    """

    @whole_or_destroyed
    def __init__(self, **options: Any) -> None:
        super().__init__("robokin", qos.STREAM_DEPTH, **options)
        self._tracker_settings = self._declared.declare(TrackerSettings, live=True)
        self._rates = self._declared.declare(RateSettings, live=True)
        self._scales = self._declared.declare(SceneSettings, live=True)
        self._output_throttle = _Throttle()
        self._marker_throttle = _Throttle()
        self._queries: Queries | None = None
        self._stamp: Stamp | None = None  # of the latest state
        self._last_state = -math.inf  # when it arrived
        self._outputs = Outputs(self)
        self._ground_twist: GroundTwist | None = None
        self._uses_odometry = self._declared.declare(OdometrySettings).use_odometry
        if self._uses_odometry:
            self._listen_to_odometry()
        self._markers = DirectPublisher(
            qos.publisher(self, MarkerArray, "~/markers", _MARKER_DEPTH)
        )
        # One response is reused. That is safe, since it is sent before the next request is served.
        self._success = GetJacobian.Response(success=True)
        self._labels: object = None  # the path and the axes whose names are in that response
        self.create_service(GetJacobian, "~/get_jacobian", self._in_turn(self._on_request))
        self._load_robot()

    def _use(self, chain: Chain) -> None:
        self._outputs.use(chain, self._frame_of(chain.base), self._frame_of(chain.tip))
        self._marker_writer = MarkerWriter(chain, self._frame_of(chain.base))
        self._scene: Scene | None = None  # made, but not yet published
        self._tracker = JointTracker(chain, self._tracker_settings)
        self._queries = Queries(chain, self._tracker)
        self._ground_twist = GroundTwist(self._tracker) if self._uses_odometry else None

    def _listen_to_odometry(self) -> None:
        from nav_msgs.msg import Odometry as OdometryMessage  # slow to import

        qos.subscription(self, OdometryMessage, "odom", self._in_turn(self._on_odometry), depth=1)
        self._outputs.open_twist_odom(self)

    def _on_odometry(self, message: Any) -> None:
        if self._ground_twist and self._chain:
            link = self._link_of(message.child_frame_id.lstrip("/"), self._chain) or ""
            r = message.pose.pose.orientation
            xyzw = r.x, r.y, r.z, r.w
            twist = messages.twist_values(message.twist.twist)
            stamp = message.header.stamp
            nanoseconds = stamp.sec * NANOSECONDS + stamp.nanosec
            odometry = Odometry(message.header.frame_id, link, xyzw, twist, nanoseconds)
            self._ground_twist.update(odometry, time.monotonic())

    def _on_state(self, tracker: JointTracker, stamp: Stamp, now: float) -> None:
        q = tracker.positions()
        qd = tracker.velocities()
        rates = self._rates
        self._stamp = stamp
        if not rates.max_rate or self._output_throttle.allows(rates.max_rate, now):
            self._outputs.publish(stamp, q, qd)
            if (
                self._ground_twist
                and qd is not None
                and (found := self._ground_twist.twist(q, qd, now))
            ):
                self._outputs.publish_twist_odom(stamp, *found)
        self._draw(q, qd, now)

    def _draw(self, q: list[float], qd: list[float] | None, now: float) -> None:
        """Publish markers if they are due.

        If joint states come fast, the scene is made after one state and published after the next.
        Each half of the work then fits into the gap between two states.
        """
        rate = self._rates.marker_rate
        gap = now - self._last_state
        scene = self._scene if rate and gap * rate < 1 else None  # after a pause it is out of date
        self._last_state = now
        self._scene = None
        if not scene and rate and self._marker_throttle.allows(rate, now):
            if self._chain and self._markers.subscribers():
                scene = make_scene(self._chain, q, qd, self._scales)
            if gap < _SHORT_GAP and gap * rate < 0.5:
                self._scene = scene
                return
        if scene:
            lifetime = self._tracker_settings.state_timeout + min(1 / rate, _LONGEST_MARKER_PERIOD)
            self._markers.publish(self._marker_writer.write(scene, lifetime))

    def _on_request(self, request: Any, response: Any) -> Any:
        try:
            self._answer(request, self._success.jacobian)
        except RobokinError as error:
            response.message = str(error)
            return response
        return self._success

    def _answer(self, request: Any, answer: Jacobian) -> None:
        """Fill in `answer` for a request, or raise `RobokinError` with the cause."""
        if (queries := self._queries) is None:
            raise RobokinError(str(self._description_findings()[0]))
        links = [request.tip_link or None, request.base_link or None, request.expressed_in or None]
        if self._arm.frame_prefix:
            links = [link and self._link_of(link, queries.own_chain) for link in links]
        state = request.joint_state
        offset = request.offset
        path, jacobian = queries.jacobian(
            links, (offset.x, offset.y, offset.z), state.name, state.position, time.monotonic()
        )
        asked = state.header.stamp
        if (stamp := (asked.sec, asked.nanosec)) == (0, 0):
            stamp = self._stamp or self.get_clock().now().seconds_nanoseconds()
        if self._labels != (path, links[2]):
            self._labels = path, links[2]
            messages.label_jacobian(answer, path, self._frame_of(links[2] or path.base))
        entries = array("d", jacobian.tobytes())
        messages.fill_jacobian(answer, stamp, entries, messages.measures(jacobian))

    def _own_findings(self, tracker: JointTracker, now: float) -> list[Finding]:
        odometry_findings = self._ground_twist.findings(now) if self._ground_twist else []
        if tracker.why_unusable(now):
            return odometry_findings
        works = [Finding(Level.OK, "publishing twists")] if tracker.velocities() is not None else []
        return works + velocity_findings(tracker, now) + odometry_findings

    def _values(self, now: float) -> dict[str, str]:
        values = super()._values(now)
        if self._tracker:
            values["velocity_source"] = self._tracker.velocity_source()
        return values
