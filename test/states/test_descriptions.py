"""Several descriptions on one topic, in simulated time."""

import pytest

from robokin_ros import RobokinError, Robot
from robokin_ros.states.descriptions import DescriptionSelector

from support.robots import CAMERA, GANTRY, PAN_TILT, two_link


class Listener:
    def __init__(self, tip=None):
        self.used = []
        self.descriptions = DescriptionSelector(
            "/topic", lambda tree: Robot(tree).chain(tip), lambda x: self.used.append(x.joint_names)
        )

    def hear(self, *texts, has_several_publishers=True, now=0.0):
        for text in texts:
            self.descriptions.offer(text, has_several_publishers, now)

    def report(self, publishers=("/arm", "/camera")):
        return " ".join(map(str, self.descriptions.findings(lambda: publishers)))


@pytest.mark.parametrize(("tip", "other"), [(None, CAMERA), ("tool0", CAMERA), ("tool0", PAN_TILT)])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("first_has_several_publishers", [True, False])
def test_the_arms_is_taken_in_either_order(tip, other, order, first_has_several_publishers):
    listener, (first, second) = Listener(tip), [other, two_link()][::order]
    listener.hear(first, has_several_publishers=first_has_several_publishers)
    listener.descriptions.check_timeout(4.0)
    listener.hear(second, now=4.0)
    listener.descriptions.check_timeout(100.0)
    assert listener.used == [("j1", "j2")]
    assert listener.report().startswith("several robot descriptions: 2 nodes publish on /topic")
    assert not listener.report(["/arm"])


def test_beside_a_rival_only_the_same_arm_replaces_it():
    listener = Listener()
    listener.hear(two_link(), PAN_TILT, two_link(2.0))
    assert listener.used == [("j1", "j2")] * 2


def test_the_only_publisher_may_send_another_robot():
    listener = Listener()
    listener.hear(two_link(), PAN_TILT, has_several_publishers=False)
    assert listener.used == [("j1", "j2"), ("pan",)]
    assert not listener.report(["/arm"])


def test_a_body_that_has_the_tip_gives_way_to_an_arm_that_carries_it():
    listener = Listener("lens")
    listener.hear(CAMERA, GANTRY.replace("tool0", "lens"), CAMERA)
    assert listener.used == [(), ("x", "y", "spin")]


def test_the_same_text_twice_is_no_news():
    listener = Listener()
    listener.hear(two_link(), two_link())
    assert (len(listener.used), listener.report()) == (1, "")


def test_it_gives_up_where_none_fits():
    listener = Listener("tool0")
    listener.hear(CAMERA)
    listener.hear(CAMERA, now=5.0)
    assert "the one there does not fit: unknown link 'tool0'" in listener.report()
    with pytest.raises(RobokinError, match="unknown link 'tool0'"):
        listener.descriptions.check_timeout(5.1)
