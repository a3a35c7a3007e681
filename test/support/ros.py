"""Start the real commands as processes, and talk to them over DDS in a domain of the test's own."""

import fcntl
import itertools
import os
import signal
import subprocess
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import rclpy
import yaml
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import TwistStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from robokin_ros.srv import GetJacobian
from sensor_msgs.msg import JointState
from std_msgs.msg import String

PATIENCE = 60.0  # seconds; only a failing test waits this long
BEST_EFFORT = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def stamp_of(seconds):
    sec, nanosec = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=sec, nanosec=nanosec)


def joint_state(stamp, names, positions, velocities=(), efforts=()):
    arrays = [[float(x) for x in array] for array in (positions, velocities, efforts)]
    message = JointState(name=list(names), position=arrays[0], velocity=arrays[1], effort=arrays[2])
    message.header.stamp = stamp_of(stamp)
    return message


def twist_command(values, frame=""):
    message = TwistStamped()
    message.header.frame_id = frame
    linear, angular = message.twist.linear, message.twist.angular
    linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = map(float, values)
    return message


def xyz(vector):
    return [vector.x, vector.y, vector.z]


def six(twist):
    return xyz(twist.linear) + xyz(twist.angular)


def values_of(status):
    return {pair.key: pair.value for pair in status.values}


def has_package(name):
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    return any(
        Path(prefix, "share/ament_index/resource_index/packages", name).exists()
        for prefix in prefixes
    )


def _claim_domain(stack):
    """One that no other test on this machine holds, and not the user's own."""
    for domain in range(60, 100):
        lock = os.open(Path(tempfile.gettempdir(), f"robokin-test-{domain}"), os.O_CREAT, 0o666)
        stack.callback(os.close, lock)
        if str(domain) != os.environ.get("ROS_DOMAIN_ID"):
            with suppress(BlockingIOError):
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return domain
    raise RuntimeError("no free ROS domain")


class Process(subprocess.Popen):
    """In a process group of its own, so that ending it ends its children too."""

    def __init__(self, command, log, **options):
        self._log = log
        with log.open("w") as file:
            super().__init__(command, stdout=file, stderr=file, start_new_session=True, **options)

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def ctrl_c(self):
        os.killpg(self.pid, signal.SIGINT)
        return self.wait(PATIENCE)

    def end(self):
        # A clean end lets Fast DDS remove its shared memory.
        with suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(self.pid, signal.SIGINT)
            self.wait(10)
        if self.poll() is None:
            os.killpg(self.pid, signal.SIGKILL)
        self.wait()
        print(self.args, self.output, sep="\n")  # pytest shows it on failure


class Ros(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self._numbers = folder, itertools.count()
        domain = _claim_domain(self)
        self.environment = {"ROS_DOMAIN_ID": str(domain), "ROS_LOG_DIR": str(folder / "log")}
        self.context = rclpy.Context()
        rclpy.init(args=[], context=self.context, domain_id=domain)
        self.callback(self.context.try_shutdown)
        self.node = rclpy.create_node("test", context=self.context)
        self.callback(self.node.destroy_node)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.callback(self.executor.shutdown)
        self._diagnostics = self.listen("/diagnostics", DiagnosticArray)
        self._clients = {}

    def run(self, *command, **environment):
        log = self.folder / f"output{next(self._numbers)}.txt"
        environment = os.environ | self.environment | environment
        process = Process(list(map(str, command)), log, env=environment, cwd=self.folder)
        self.callback(process.end)
        return process

    def start(self, command="robokin_node", remap=(), **parameters):
        file = self.folder / f"parameters{next(self._numbers)}.yaml"
        # Quotes keep a joint called y from being read as true.
        lines = (f"    {name}: {_as_yaml(value)}\n" for name, value in parameters.items())
        file.write_text("/**:\n  ros__parameters:\n" + "".join(lines))
        rules = [word for rule in remap for word in ("-r", rule)]
        return self.run(
            command, "--ros-args", *rules, *(["--params-file", file] if parameters else [])
        )

    def listen(self, topic, kind, qos=1000):
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def publisher(self, topic, kind, qos=1000):
        return self.node.create_publisher(kind, topic, qos)

    def describer(self):
        publisher = self.publisher("robot_description", String, LATCHED)
        return lambda text: publisher.publish(String(data=text))

    def wait(self, condition, meanwhile=None):
        """Spin until `condition` gives something true, calling `meanwhile` 100 times a second."""
        deadline, due = time.monotonic() + PATIENCE, 0.0
        while not (result := condition()):
            assert time.monotonic() < deadline, f"timed out; diagnostics: {self._diagnostics[-2:]}"
            if meanwhile and time.monotonic() >= due:
                due = time.monotonic() + 0.01
                meanwhile()
            self.executor.spin_once(0.005)
        return result

    def status(self, text, node="/robokin", meanwhile=None):
        """The next diagnostic status of a node whose message has this text."""
        self._diagnostics.clear()

        def find():
            statuses = (status for array in self._diagnostics for status in array.status)
            return next((s for s in statuses if s.name == node and text in s.message), None)

        return self.wait(find, meanwhile)

    def connect(self, publisher, node="/robokin"):
        """Wait until a new node hears this publisher, without giving it any of its joints."""
        hello = joint_state(1, ["hello"], [0])
        self.status("hello", node, lambda: publisher.publish(hello))

    def answers(self, publisher, state, *inboxes):
        """Repeat a joint state until each inbox has a message with its stamp.

        The repeats get rarer, or a slowed test would cause more answers than it can read.
        """
        is_due = itertools.chain((n in (0, 2, 6, 14) for n in range(30)), every_nth(25))

        def found():
            stamp = state.header.stamp
            messages = [next((m for m in box if m.header.stamp == stamp), None) for box in inboxes]
            return all(messages) and messages

        return self.wait(found, lambda: next(is_due) and publisher.publish(state))

    def call(self, kind, service, request):
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        client, calls = self._clients[service], []
        self.wait(client.service_is_ready)
        # DDS can lose the first reply, if the server has not yet discovered the client.
        every_half_second = every_nth(50)

        def ask():
            if next(every_half_second):
                calls.append(client.call_async(request))

        return self.wait(lambda: next((call.result() for call in calls if call.done()), None), ask)

    def jacobian(self, node="/robokin", **request):
        return self.call(GetJacobian, f"{node}/get_jacobian", GetJacobian.Request(**request))


def every_nth(n):
    return itertools.cycle([True] + [False] * (n - 1))


def _as_yaml(value):
    if isinstance(value, list):
        return f"[{', '.join(map(_as_yaml, value))}]"
    if isinstance(value, str | Path):
        return yaml.dump(str(value), default_style='"', width=10**9).strip()
    return yaml.dump(value).splitlines()[0]
