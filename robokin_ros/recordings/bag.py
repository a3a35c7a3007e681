"""A ROS 1 or ROS 2 bag: its robot, its topic of joint states, and their messages."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from robokin_ros.errors import RobokinError, listed, unknown
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.model.files import read_description
from robokin_ros.model.tree import Tree
from robokin_ros.recordings.bag_files import (
    CutOffError,
    Message,
    Topic,
    files_of,
    messages_in,
    unpacked,
)
from robokin_ros.recordings.bag_states import batches_of
from robokin_ros.recordings.clock import TwoClockBlock, uses_stamps
from robokin_ros.recordings.source import BLOCK, Batch, Block, Source, Spool, reporting_joints
from robokin_ros.states.joint_history import NANOSECONDS

_JOINT_STATE = "sensor_msgs/msg/JointState"
_STRING = "std_msgs/msg/String"

# A recorder finds all running publishers within this many messages. A topic or a description that
# comes later does not make the choice ambiguous: the early one is taken, with a warning.
_START_UP = 5_000


class _Decoded(NamedTuple):
    """A block of the joint states of all topics."""

    times: NDArray[np.int64]
    """Two rows, in nanoseconds: the stamps, and the receive times."""
    batches: list[tuple[str, Batch]]
    """Each with its topic."""


class Bag(Source):
    """A ROS 1 or ROS 2 bag, as a source of joint states and of the robot's description.

    The whole bag is read first, since the choice of a topic and of a clock depends on all of it.
    `clock` is the value of `--clock`.
    """

    def __init__(
        self, path: Path, clock: str | None, show_progress: Callable[[float], None]
    ) -> None:
        super().__init__(show_progress)
        try:
            from rosbags.typesys import Stores, get_typestore
        except ImportError:
            raise RobokinError("reading a bag needs rosbags: pip install rosbags") from None
        self.files = files_of(path)
        self._path = path
        self._clock = clock
        self._store: Callable[[bool], Any] = cache(
            lambda is_ros1: get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)
        )
        self._joints: dict[str, dict[str, None]] = defaultdict(dict)  # each topic's joint names
        self._descriptions: dict[str, str] = {}
        self._first_message: dict[str, int] = {}  # its number, for each key of the two above
        self._topics: Sequence[str] = ()
        self._wanted_joints: set[str] = set()
        self._share_read = 0.0
        self._origins: NDArray[np.int64] | None = None  # of the two clocks, in nanoseconds

    def read(self) -> None:
        """Read the bag: note its descriptions and joints, and keep its joint states."""
        self._spool = Spool[_Decoded](self)
        states: dict[Topic, list[tuple[int, int, bytes]]] = defaultdict(list)
        count = 0  # of the joint states in `states`
        number = -1
        for number, (topic, time, data) in enumerate(self._messages()):
            if topic.type == _JOINT_STATE:
                if topic not in states:
                    self._first_message.setdefault(_absolute(topic.name), number)
                states[topic].append((count, time, data))
                count += 1
                if count == BLOCK:
                    self._spool.append(self._decode_states(states, count))
                    states.clear()
                    count = 0
            elif topic.type == _STRING and topic.name.endswith("robot_description"):
                self._take_description(topic, data, number)
            if not number % BLOCK:
                self.show_progress(self._share_read / 2)
        if number < 0:
            raise RobokinError(
                f"{self._path}: the bag is empty; its recorder may have been killed before it "
                "wrote a message, so end the next recording with Ctrl-C"
            )
        self._spool.append(self._decode_states(states, count))

    def chain(self, chain_in: Callable[[Tree], Chain], topics: Sequence[str]) -> Chain:
        """The chain that `chain_in` finds in the one description whose joints the bag has."""
        if not self._descriptions:
            raise self._error("the bag has no robot_description; name the robot with --robot")
        chains = {}
        errors = []
        for topic, text in self._descriptions.items():
            try:
                chains[topic] = chain_in(read_description(text, f"{self._path}: {topic}"))
            except RobokinError as error:
                errors.append(error)
        if not chains:
            raise errors[-1]
        state_topics = [_absolute(topic) for topic in topics or self._joints]
        fitting = [x for x in chains if any(self._has(name, chains[x]) for name in state_topics)]
        fitting = fitting or list(chains)
        namespaces = {_namespace(_absolute(topic)) for topic in topics}
        fitting = [topic for topic in fitting if _namespace(topic) in namespaces] or fitting
        early, late = self._early_and_late(fitting)
        if len({self._descriptions[topic] for topic in early}) > 1:
            raise self._error(
                f"the bag describes several robots, on {listed(early)}; choose with --topic, "
                "--tip or --robot"
            )
        chosen = self.taken["description"] = early[-1]
        if any(self._descriptions[topic] != self._descriptions[chosen] for topic in late):
            self.warn("a later robot_description differs, and is ignored; --robot can name it")
        return chains[chosen]

    def choose_topics(self, chain: Chain, topics: Sequence[str]) -> None:
        """Use the given topics, or else the one topic that has the chain's joints."""
        if not self._joints:
            raise self._error("; ".join(["the bag has no joint states", *self.warnings]))
        self._wanted_joints = {joint.name for joint in reporting_joints(core_of(chain).path)}
        chosen = [_absolute(topic) for topic in topics]
        for topic in set(chosen) - self._joints.keys():
            raise self._error(unknown("topic of joint states", topic, self._joints))
        if not topics:
            chosen, late = self._early_and_late([x for x in self._joints if self._has(x, chain)])
            if len(chosen) > 1:
                raise self._error(f"{listed(chosen)} all have the joints; choose with --topic")
            for topic in late:
                self.warn(f"{topic} starts late, and has the chain's joints too; see --topic")
        if all(self._wanted_joints.isdisjoint(self._joints[topic]) for topic in chosen):
            have = "; ".join(f"{topic} has {listed(its)}" for topic, its in self._joints.items())
            raise self._error(
                f"no {'chosen ' if topics else ''}topic has all of {listed(chain.joint_names)}: "
                f"{have}. Check --robot and --tip, or give --topic once for each topic to merge"
            )
        self._topics = chosen
        self.taken["topic"] = ", ".join(chosen)

    def blocks(self) -> Iterator[Block]:
        by_stamps = uses_stamps(self._wanted_blocks(), self._clock, self)
        if self._origins is not None:
            self.origin = float(self._origins[0 if by_stamps else 1, 0] // NANOSECONDS)
        for number, block in enumerate(self._wanted_blocks(), start=1):
            self.show_progress((1 + number / len(self._spool)) / 2)
            yield Block(block.stamps if by_stamps else block.received, block.batches)

    def _wanted_blocks(self) -> Iterator[TwoClockBlock]:
        """The messages about the chain on the chosen topics. Others may have another clock."""
        for times, all_batches in self._spool:
            batches = [
                batch
                for topic, batch in all_batches
                if topic in self._topics and not self._wanted_joints.isdisjoint(batch.names)
            ]
            if not batches:
                continue
            rows = np.sort(np.concatenate([batch.rows for batch in batches]))
            if self._origins is None:
                self._origins = times[:, rows[:1]] // NANOSECONDS * NANOSECONDS
            stamps, received = (times[:, rows] - self._origins) / NANOSECONDS
            batches = [x._replace(rows=np.searchsorted(rows, x.rows)) for x in batches]
            yield TwoClockBlock(stamps, received, batches)

    def _decode_states(
        self, states: dict[Topic, list[tuple[int, int, bytes]]], count: int
    ) -> _Decoded:
        """Decode `count` joint states, each given as its row, its receive time and its bytes."""
        block = _Decoded(np.zeros((2, count), np.int64), [])
        decoded = 0
        for topic, messages in states.items():
            name = _absolute(topic.name)
            numbers, received, data = zip(*messages)
            rows = np.array(numbers)
            block.times[1, rows] = received
            joints = self._joints[name]
            for batch, stamps in batches_of(data, partial(self._decode, topic), topic.is_ros1):
                block.times[0, rows[batch.rows]] = stamps
                block.batches.append((name, batch._replace(rows=rows[batch.rows])))
                joints.update(dict.fromkeys(batch.names))
                decoded += len(stamps)
        if decoded < count:
            self.warn("some joint states are damaged, and are left out")
        return block

    def _take_description(self, topic: Topic, data: bytes, number: int) -> None:
        if message := self._decode(topic, unpacked(data, topic.is_ros1)):
            name = _absolute(topic.name)
            if self._descriptions.get(name, message.data) != message.data:
                name += " (another)"
            self._descriptions.setdefault(name, message.data)
            self._first_message.setdefault(name, number)

    def _early_and_late(self, topics: list[str]) -> tuple[list[str], list[str]]:
        """The topics that start together with the first of them, and the others."""
        starts = {topic: self._first_message[topic] for topic in topics}
        end = min(starts.values(), default=0) + _START_UP
        return [x for x in topics if starts[x] < end], [x for x in topics if starts[x] >= end]

    def _has(self, topic: str, chain: Chain) -> bool:
        """Whether a topic reports each of a chain's joints, or a joint that mimics it."""
        drives = core_of(chain).path.tree.drives
        driven = {drives[name].driver for name in self._joints.get(topic, ()) if name in drives}
        return bool(chain.joint_names) and driven >= set(chain.joint_names)

    def _decode(self, topic: Topic, data: bytes) -> Any:
        """A message, or None if it is damaged.

        The standard types are used and not the bag's own, so an old `roslib/Header` works too.
        """
        store = self._store(topic.is_ros1)
        with suppress(Exception):  # rosbags raises whatever it meets
            if topic.is_ros1:
                return store.deserialize_ros1(data, topic.type)
            return store.deserialize_cdr(data, topic.type)
        return None

    def _messages(self) -> Iterator[Message]:
        for number, file in enumerate(self.files):

            def report(share: float, number: int = number) -> None:
                self._share_read = (number + share) / len(self.files)

            try:
                yield from messages_in(file, report)
            except CutOffError:
                self.warn(f"{file} is cut off or damaged; what comes before that is used")
            except OSError as error:
                raise RobokinError(f"{file}: cannot be read: {error.strerror}") from error
        if self._path.is_dir() and not (self._path / "metadata.yaml").exists():
            self.warn(f"{self._path} has no metadata.yaml, so its recording may be cut off")

    def _error(self, text: str) -> RobokinError:
        return RobokinError(f"{self._path}: {text}")


def _absolute(topic: str) -> str:
    return topic if topic.startswith("/") else f"/{topic}"


def _namespace(topic: str) -> str:
    return topic.rpartition("/")[0]
