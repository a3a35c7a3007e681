"""When commands leave the servo: on a real topic, in simulated time, and then in a real node."""

import signal
from contextlib import closing

import pytest
from std_msgs.msg import Float64MultiArray

from robokin_ros.nodes.command_sender import CommandSender
from robokin_ros.nodes.subscriber_survey import SubscriberSurvey
from robokin_ros.servo.settings import ServoSettings
from robokin_ros.servo.supervisor import Supervisor

from support.driven import CRUISING, ZEROS, Driven
from support.robots import GANTRY, chain_of
from support.ros import PATIENCE

MARK = -1.0


class Sending:
    """A sender whose commands are single numbers, and a subscriber."""

    def __init__(self, ros, rate):
        settings = ServoSettings(rate=rate)
        self.ros, self.servo = ros, Supervisor(chain_of(GANTRY), settings)
        self.publisher = ros.publisher("commands", Float64MultiArray)
        self.inbox = ros.listen("commands", Float64MultiArray)
        ros.wait(self.publisher.get_subscription_count)
        survey = ros.enter_context(closing(SubscriberSurvey(ros.node, self.publisher)))
        survey.poll(0.0, is_commanding=False)
        self.sender = CommandSender(self.publisher, survey, None, settings)
        self.cycle(0.0, None)

    def cycle(self, now, number):
        self.sender.release(self.servo, now)
        self.sender.send_or_hold(self.servo, None if number is None else [number], now)

    def arrived(self):
        """The numbers since the last call. A mark that follows them shows that all are here."""
        self.publisher.publish(Float64MultiArray(data=[MARK]))
        self.ros.wait(lambda: self.inbox and self.inbox[-1].data[0] == MARK)
        numbers = [message.data[0] for message in self.inbox[:-1]]
        self.inbox.clear()
        return numbers


@pytest.mark.parametrize(("rate", "first", "rest"), [(500, [1, 2], []), (1000, [1], [2])])
def test_only_above_500_hz_a_command_waits_for_the_next_cycle(ros, rate, first, rest):
    sending = Sending(ros, rate)
    sending.cycle(1 / rate, 1.0)
    sending.cycle(2 / rate, 2.0)
    assert sending.arrived() == first
    sending.cycle(3 / rate, None)
    sending.cycle(4 / rate, None)
    assert sending.arrived() == rest


def test_very_late_cycles_send_their_own_commands_and_no_old_one(ros):
    sending = Sending(ros, 1000)
    sending.cycle(0.001, 1.0)
    sending.cycle(0.5, 2.0)
    sending.cycle(1.0, 3.0)
    assert sending.arrived() == [2, 3]


def test_no_held_command_follows_a_stop(ros):
    sending = Sending(ros, 1000)
    sending.cycle(0.001, 1.0)
    sending.sender.send_at_once(sending.servo, [0.0])
    sending.cycle(0.002, None)
    assert sending.arrived() == [0]


def test_a_held_command_does_not_go_to_a_subscriber_that_is_not_checked(ros):
    sending = Sending(ros, 1000)
    sending.cycle(0.001, 1.0)
    ros.listen("commands", Float64MultiArray)
    ros.wait(lambda: sending.publisher.get_subscription_count() == 2)
    sending.cycle(0.002, None)
    assert sending.arrived() == []


def test_a_servo_at_1_khz_moves_and_stops(ros):
    servo = Driven(ros, rate=1000, command_timeout=0.3)
    servo.wait_for(ZEROS, servo.send_state)
    servo.wait_for(CRUISING, servo.send_both)
    servo.process.send_signal(signal.SIGINT)
    assert servo.process.wait(PATIENCE) == 0
    servo.wait_for(ZEROS)
