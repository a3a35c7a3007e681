"""`robokin_node`: joint states in; twists, Jacobian and markers out. It commands nothing."""

import math
import time
from dataclasses import dataclass
from typing import Any

from visualization_msgs.msg import MarkerArray

from robokin_ros.errors import RobokinError
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.msg import Jacobian
from robokin_ros.nodes import messages
from robokin_ros.nodes.markers import marker_array
from robokin_ros.nodes.outputs import Outputs
from robokin_ros.nodes.tracking_node import TrackingNode
from robokin_ros.ros import qos
from robokin_ros.ros.wire import Stamp
from robokin_ros.scene import SceneSettings, make_scene
from robokin_ros.settings import setting
from robokin_ros.srv import GetJacobian
from robokin_ros.states.doubts import velocity_doubts
from robokin_ros.states.queries import Queries
from robokin_ros.states.tracker import JointTracker, TrackerSettings


@dataclass
class RateSettings:
    max_rate: float = setting(0.0, "Most answers per second; 0: one for every state.", (0.0, 1e6))
    marker_rate: float = setting(30.0, "Most marker arrays per second; 0: none.", (0.0, 1000.0))


class _Throttle:
    def __init__(self) -> None:
        self._slot = -math.inf

    def allows(self, rate: float, now: float) -> bool:
        """One event for each period. Keeping to a schedule holds the mean rate despite jitter."""
        periods = (now - self._slot) * rate
        if periods >= 1:
            self._slot = self._slot + 1 / rate if periods < 2 else now
        return periods >= 1


class RobokinNode(TrackingNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("robokin", qos.STREAM_DEPTH, **options)
        self._tracking = self._declared.declare(TrackerSettings, live=True)
        self._rates = self._declared.declare(RateSettings, live=True)
        self._scales = self._declared.declare(SceneSettings, live=True)
        self._output_throttle, self._marker_throttle = _Throttle(), _Throttle()
        self._queries: Queries | None = None
        self._stamp: Stamp | None = None
        self._outputs = Outputs(self)
        self._markers = qos.publisher(self, MarkerArray, "~/markers", depth=5)
        self.create_service(GetJacobian, "~/get_jacobian", self._in_turn(self._on_request))
        self._load_robot()

    def _use(self, chain: Chain) -> None:
        self._outputs.use(chain, self._frame_of(chain.base), self._frame_of(chain.tip))
        self._tracker = JointTracker(chain, self._tracking)
        self._queries = Queries(chain, self._tracker)

    def _on_state(self, tracker: JointTracker, stamp: Stamp, now: float) -> None:
        q, qd, rates = tracker.positions(), tracker.velocities(), self._rates
        self._stamp = stamp
        if not rates.max_rate or self._output_throttle.allows(rates.max_rate, now):
            self._outputs.publish(stamp, q, qd)
        is_due = rates.marker_rate and self._marker_throttle.allows(rates.marker_rate, now)
        if is_due and self._chain and self._markers.get_subscription_count():
            scene = make_scene(self._chain, q, qd, self._scales)
            lifetime = self._tracking.state_timeout + min(1 / rates.marker_rate, 3600.0)
            self._markers.publish(marker_array(scene, self._frame_of(self._chain.base), lifetime))

    def _on_request(self, request: Any, response: Any) -> Any:
        try:
            response.jacobian = self._answer(request)
            response.success = True
        except RobokinError as error:
            response.message = str(error)
        return response

    def _answer(self, request: Any) -> Jacobian:
        if (queries := self._queries) is None:
            raise RobokinError(str(self._description_findings()[0]))
        frames = request.tip_link, request.base_link, request.expressed_in
        tip, base, axes = (self._link_of(frame, queries.own_chain) for frame in frames)
        chain = queries.chain(tip, base, (request.offset.x, request.offset.y, request.offset.z))
        state = request.joint_state
        if axes:  # a wrong link is the better thing to hear of first
            core_of(chain).path.steps_to_axes(axes)
        q = queries.positions(chain, state.name, state.position, time.monotonic())
        values = messages.jacobian_values(chain.jacobian(q, axes))
        stamp = state.header.stamp.sec, state.header.stamp.nanosec
        if stamp == (0, 0):
            stamp = self._stamp or self.get_clock().now().seconds_nanoseconds()
        return messages.jacobian_message(chain, self._frame_of(axes or chain.base), stamp, values)

    def _own_findings(self, tracker: JointTracker, now: float) -> list[Finding]:
        if tracker.obstacle(now):
            return []
        works = [Finding(Level.OK, "publishing twists")] if tracker.velocities() is not None else []
        return works + velocity_doubts(tracker, now)

    def _values(self, now: float) -> dict[str, str]:
        values = super()._values(now)
        if self._tracker:
            values["velocity_source"] = self._tracker.velocity_source()
        return values
