"""A ROS 1 or ROS 2 bag: its robot, its topic of joint states, and their messages."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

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
from robokin_ros.recordings.source import BLOCK, Block, Source
from robokin_ros.states.joint_history import NANOSECONDS

_JOINT_STATE, _STRING = "sensor_msgs/msg/JointState", "std_msgs/msg/String"
_FIRST_LOOK = 5_000  # messages, within which all topics have shown as a rule


class Bag(Source):
    """A ROS 1 or ROS 2 bag, as a source of joint states and of the robot's description."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        try:
            from rosbags.typesys import Stores, get_typestore
        except ImportError:
            raise RobokinError("reading a bag needs rosbags: pip install rosbags") from None
        self._path, self.files = path, files_of(path)
        self._store: Callable[[bool], Any] = cache(
            lambda is_ros1: get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)
        )
        self._joints: dict[str, dict[str, None]] = defaultdict(dict)  # by topic
        self._descriptions: dict[str, str] = {}
        self._topics: Collection[str] = ()
        self._needed: Sequence[str] = ()
        self._first_stamp: int | None = None
        self._looked_at = self._messages()
        self._look_further()

    def chain(self, chain_in: Callable[[Tree], Chain], topics: Sequence[str]) -> Chain:
        """In the one description whose joints the bag has."""
        while not self._descriptions and self._look_further():
            pass
        chains, errors = {}, []
        for topic, text in self._descriptions.items():
            try:
                chains[topic] = chain_in(read_description(text, f"{self._path}: {topic}"))
            except RobokinError as error:
                errors.append(error)
        if not chains:
            raise (
                errors[-1]
                if errors
                else RobokinError(
                    f"{self._path}: the bag has no robot_description; name the robot with --robot"
                )
            )
        fitting = {
            topic: chain
            for topic, chain in chains.items()
            if any(self._has(name, chain) for name in map(_absolute, topics or self._joints))
        } or chains
        namespaces = {_absolute(topic).rpartition("/")[0] for topic in topics}
        beside = {t: chain for t, chain in fitting.items() if t.rpartition("/")[0] in namespaces}
        if len({self._descriptions[topic] for topic in beside or fitting}) > 1:
            raise RobokinError(
                f"{self._path}: the bag describes several robots, on {listed(fitting)}; "
                "choose with --topic, --tip or --robot"
            )
        self.taken["description"], chain = (beside or fitting).popitem()
        return chain

    def choose_topics(self, chain: Chain, topics: Sequence[str]) -> None:
        """Those given, else the one that has the chain's joints."""
        wanted = list(map(_absolute, topics))

        def found() -> list[str]:
            if wanted:
                return wanted * (set(wanted) <= self._joints.keys())
            return [topic for topic in self._joints if self._has(topic, chain)]

        while not found() and self._look_further():
            pass
        self._topics, self._needed = found(), chain.joint_names
        self.taken["topic"] = ", ".join(self._topics)
        if (wanted and self._topics) or len(self._topics) == 1:
            return
        if not self._joints:
            cause = "".join(f"; {warning}" for warning in self.warnings)
            raise RobokinError(f"{self._path}: the bag has no joint states{cause}")
        for topic in set(wanted) - self._joints.keys():
            raise RobokinError(
                f"{self._path}: {unknown('topic of joint states', topic, self._joints)}"
            )
        if self._topics:
            raise RobokinError(
                f"{self._path}: {listed(self._topics)} all have the joints; choose with --topic"
            )
        have = "; ".join(f"{topic} has {listed(names)}" for topic, names in self._joints.items())
        raise RobokinError(
            f"{self._path}: no topic has all of {listed(chain.joint_names)}: {have}. Check --robot "
            "and --tip, or give --topic once for each topic to merge"
        )

    def blocks(self) -> Iterator[Block]:
        states = (message for message in self._messages() if self._is_wanted(message))
        while messages := list(islice(states, BLOCK)):
            topics, recorded, data = zip(*messages)
            is_ros1 = topics[0].is_ros1
            data = data if is_ros1 else tuple(map(unpacked, data))
            parts = list(batches_of(data, partial(self._decode, topics[0]), is_ros1))
            stamps = np.zeros(len(messages), np.int64)
            for batch, its_stamps in parts:
                stamps[batch.rows] = its_stamps
            if sum(len(batch.rows) for batch, _ in parts) < len(messages):
                self._warn("some joint states are damaged, and are left out")
            yield Block(self._times(stamps, np.array(recorded)), [batch for batch, _ in parts])

    def _times(self, stamps: Any, recorded: Any) -> Any:
        """Header stamps, as the node takes them; the bag's own times only where those fail."""
        if self._first_stamp is None:
            self.is_stamped = bool(stamps.any()) and (len(stamps) < 3 or len(set(stamps)) > 1)
            self.taken["time"] = "header stamps" if self.is_stamped else "the bag's own times"
        times = np.where(stamps * self.is_stamped != 0, stamps, recorded)
        if self._first_stamp is None:
            self._first_stamp = int(times[0]) // NANOSECONDS * NANOSECONDS
            self.origin = self._first_stamp / NANOSECONDS
        return (times - self._first_stamp) / NANOSECONDS

    def _is_wanted(self, message: Message) -> bool:
        topic = message[0]
        if topic.type != _JOINT_STATE:
            return False
        name = _absolute(topic.name)
        if name not in self._joints:
            self._notice(message)
            if set(self._needed) <= self._joints[name].keys():
                self._warn(f"{name} starts late, and has the chain's joints too; see --topic")
        return name in self._topics

    def _has(self, topic: str, chain: Chain) -> bool:
        drives = core_of(chain).path.tree.drives
        driven = {drives[name].driver for name in self._joints.get(topic, ()) if name in drives}
        return bool(chain.joint_names) and driven >= set(chain.joint_names)

    def _look_further(self) -> bool:
        seen: set[tuple[Topic, int]] = set()
        count = 0
        for count, message in enumerate(islice(self._looked_at, _FIRST_LOOK), start=1):
            # Messages of one size differ in their names only rarely, and early ones show that.
            if (key := (message[0], len(message[2]))) not in seen or count < 100:
                seen.add(key)
                self._notice(message)
        return count > 0

    def _notice(self, message: Message) -> None:
        topic, _, data = message
        name = _absolute(topic.name)
        if topic.type == _JOINT_STATE:
            state = self._decode(topic, data)
            self._joints[name].update(dict.fromkeys(state.name if state else ()))
        elif topic.type == _STRING and name.endswith("robot_description"):
            text = self._decode(topic, data)
            if text and self._descriptions.setdefault(name, text.data) != text.data:
                self._descriptions[f"{name} (another)"] = text.data

    def _decode(self, topic: Topic, data: bytes) -> Any:
        """None for a damaged one. The standard types serve, so old bags' `roslib/Header` too."""
        store = self._store(topic.is_ros1)
        with suppress(Exception):  # rosbags raises whatever it meets
            if topic.is_ros1:
                return store.deserialize_ros1(data, topic.type)
            return store.deserialize_cdr(unpacked(data), topic.type)
        return None

    def _messages(self) -> Iterator[Message]:
        for number, file in enumerate(self.files):

            def report(share: float, number: int = number) -> None:
                self.progress = (number + share) / len(self.files)

            try:
                yield from messages_in(file, report)
            except CutOffError:
                self._warn(f"{file} is cut off or damaged; what comes before that is used")
            except OSError as error:
                raise RobokinError(f"{file}: cannot be read: {error.strerror}") from error
        if self._path.is_dir() and not (self._path / "metadata.yaml").exists():
            self._warn(f"{self._path} has no metadata.yaml, so its recording may be cut off")

    def _warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)


def _absolute(topic: str) -> str:
    return topic if topic.startswith("/") else f"/{topic}"
