"""Whom the servo commands."""

import pytest

from robokin_ros.findings import Level
from robokin_ros.servo.subscribers import Subscriber

from support.arms import PERIOD, RECORDER, Flaws, Rig
from support.references import assert_close

TWIST, RATES = [0.4, 0.2, 0, 0, 0, 0.1], [0.4, 0.2, 0.1]
ORDER = ("x", "y", "spin")


def controller(interface="velocity", joints=ORDER, name="/arm"):
    answers = {"interface_name": interface, "joints": joints and list(joints)}
    return Subscriber(name, 0.0, True, True, answers)


def rig_with(*subscribers, **settings):
    rig = Rig(**settings)
    rig.subscribers = list(subscribers)
    return rig


def level(rig):
    return max(finding.level for finding in rig.findings())


@pytest.mark.parametrize(
    ("subscribers", "joints", "words"),
    [
        ([controller("position")], (), "/arm has interface_name 'position', but the servo sends"),
        ([controller("effort"), RECORDER], ORDER, "'effort'"),
        ([controller("position", None)], (), "'position'"),
        (
            [controller(joints=("y", "x", "spin"))],
            ORDER,
            "/arm has the joints y, x, spin, but the parameter joints has x, y, spin",
        ),
        ([controller(None, (*ORDER, "grip"))], ORDER, "x, y, spin, grip, but the parameter"),
        ([controller(joints=("x", "y"))], (), "x, y, but the chain needs each of x, y, spin"),
        ([controller(joints=(*ORDER, "x"))], (), "needs each of x, y, spin once"),
        (
            [controller(), controller(joints=ORDER[::-1], name="/other")],
            (),
            "/other has the joints spin, y, x, but /arm has x, y, spin",
        ),
    ],
)
def test_a_wrong_controller_gets_nothing_at_all(subscribers, joints, words):
    rig = rig_with(*subscribers, joints=joints)
    rig.run(PERIOD)
    assert words in rig.report()
    commands = rig.run(0.3, TWIST) + rig.run(0.3) + rig.run(0.1, [float("nan")] * 6)
    assert [*commands, rig.supervisor.halt(rig.now)] == [None] * 176
    assert level(rig) == Level.ERROR

    rig.subscribers = [controller()]
    assert_close(rig.run(1.2, TWIST)[-1], RATES)
    assert level(rig) == Level.OK


@pytest.mark.parametrize("prefix", ["", "pid/"])
def test_unset_joints_take_the_controllers_order(prefix):
    names = [prefix + name for name in ("spin", "grip", "y", "x")]
    for joints in ((), ("spin", "grip", "y", "x")):
        rig = rig_with(RECORDER, controller(joints=names), joints=joints)
        assert_close(rig.run(0.2, TWIST)[-1], [0.1, 0, 0.2, 0.4])


@pytest.mark.parametrize("joints", [(), ORDER[::-1]])
def test_a_chained_controllers_prefix_is_kept_for_trajectories(joints):
    names = [f"pid/{name}" for name in ORDER]
    rig = rig_with(controller(None, names), output="trajectory", joints=joints)
    assert rig.run(0.1, TWIST)[-1]
    assert rig.supervisor.subscribers.controller_names == (names[::-1] if joints else names)


@pytest.mark.parametrize("bystander", [RECORDER, controller(None, None), controller("", [])])
def test_a_subscriber_without_those_parameters_is_no_obstacle(bystander):
    rig = rig_with(bystander)
    assert_close(rig.run(0.2, TWIST)[-1], RATES)
    assert level(rig) == Level.OK


def test_without_a_subscriber_it_warns_and_later_starts_from_rest():
    rig = rig_with()
    assert rig.run(3, TWIST) == [None] * 750
    assert rig.said == {"no subscriber to the commands"}
    rig.subscribers = [controller()]
    assert rig.run(PERIOD, TWIST)[0][0] == pytest.approx(10 * PERIOD)


@pytest.mark.parametrize(
    ("subscriber", "seconds", "words"),
    [
        (Subscriber("/echo", 0.0), 0.5, "following the twist"),
        (Subscriber("/busy", 0.0, has_service=True), 5.0, "does not answer: /busy"),
        (Subscriber("", 0.0), 5.0, "does not answer: a node without a name"),
    ],
)
def test_a_bystander_that_cannot_be_asked_delays_it_for_a_while(subscriber, seconds, words):
    rig = rig_with(subscriber)
    assert not any(rig.run(seconds - 0.05, TWIST))
    assert_close(rig.run(0.3, TWIST)[-1], RATES)
    assert words in rig.report()


def test_a_controller_that_does_not_answer_is_waited_for():
    rig = rig_with(controller()._replace(answers={"joints": list(ORDER)}))
    assert not any(rig.run(8, TWIST) + rig.run(0.5))
    assert "waiting for a subscriber's parameters: /arm" in rig.report()
    assert "RMW_IMPLEMENTATION" in rig.report()
    assert level(rig) == Level.WARN


def moving_with_newcomer(*others):
    rig = rig_with(controller())
    rig.run(0.3, TWIST)
    rig.subscribers = [*others, Subscriber("/new", rig.now, has_service=True)]
    return rig


def test_a_moving_arm_coasts_briefly_while_a_newcomer_is_asked():
    rig = moving_with_newcomer(controller())
    commands = rig.run(0.4, TWIST)
    assert commands[:45] == [None] * 45
    assert_close(commands[55:], [RATES] * 45)


@pytest.mark.parametrize(("twist", "first"), [([0] * 6, 0.36), ([float("nan")] * 6, 0)])
def test_it_does_not_coast_when_it_has_to_stop(twist, first):
    rig = moving_with_newcomer(controller())
    rig.run(0.02, TWIST)
    commands = [command for command in rig.run(0.1, twist) if command]
    assert commands[0][0] == pytest.approx(first)
    assert commands[-1] == [0, 0, 0]


def test_a_controller_that_takes_anothers_place_gets_nothing_unasked():
    assert not any(moving_with_newcomer().run(1, TWIST))


def test_a_position_controller_that_joins_gets_no_zeros_either():
    rig = moving_with_newcomer(controller())
    commands = rig.run(0.1, TWIST)
    rig.subscribers[-1] = controller("position", name="/new")
    assert not any(commands + rig.run(0.3, TWIST) + rig.run(0.3))
    assert "other subscribers keep their last command" in rig.report()


def test_a_moving_arm_is_stopped_when_a_velocity_controller_of_another_order_joins():
    rig = moving_with_newcomer(controller())
    rig.subscribers[-1] = controller(joints=ORDER[::-1], name="/new")
    assert rig.run(0.2, TWIST) == [[0, 0, 0]] * 3 + [None] * 47


def test_owed_zeros_follow_once_a_position_controller_has_left():
    rig = moving_with_newcomer(controller())
    rig.subscribers[-1] = controller("position", name="/new")
    assert not any(rig.run(0.1, TWIST) + rig.run(1))
    rig.subscribers.pop()
    assert rig.run(0.4) == [[0, 0, 0]] * 50 + [None] * 50


@pytest.mark.parametrize("has_arm", [False, True])
def test_without_a_known_controller_only_a_moving_arm_cannot_wait_for_a_newcomer(has_arm):
    rig = rig_with(RECORDER, flaws=Flaws(gains=has_arm), max_following_error=0.0)
    rig.run(0.3, TWIST)
    rig.subscribers.append(Subscriber("/new", rig.now, has_service=True))
    assert any(rig.run(0.5, [0, 1, 0, 0, 0, 0]) + rig.run(0.5)) == has_arm
