"""The service's plain message objects, against those that rclpy makes."""

from array import array
from functools import partial

import pytest
from geometry_msgs.msg import Point
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message
from robokin_ros.srv import GetJacobian
from sensor_msgs.msg import Imu, JointState

from robokin_ros.ros.plain import plain_taker, unchecked

from support.ros import joint_state

texts = st.text("ab_/ä腕", max_size=6)
numbers = st.floats(allow_nan=False)
arrays = st.lists(numbers, max_size=3)
requests = st.builds(
    GetJacobian.Request,
    joint_state=st.builds(
        joint_state, st.floats(0, 1e9), st.lists(texts, max_size=3), arrays, arrays, arrays
    ),
    tip_link=texts,
    base_link=texts,
    expressed_in=texts,
    offset=st.builds(Point, x=numbers, y=numbers, z=numbers),
)


def by_rclpy(message):
    return deserialize_message(serialize_message(message), type(message))


@given(st.lists(requests, min_size=2, max_size=4))
def test_each_request_is_taken_whole_and_keeps_nothing_of_another(sent):
    queue = map(serialize_message, sent)
    take = plain_taker(lambda kind: deserialize_message(next(queue), kind), GetJacobian.Request)
    taken = [take() for _ in sent]
    assert list(map(by_rclpy, taken)) == sent


def test_no_constructor_runs_for_a_request(monkeypatch):
    data = serialize_message(GetJacobian.Request(joint_state=joint_state(1, ["a"], [0.5])))
    take = plain_taker(partial(deserialize_message, data), GetJacobian.Request)
    for kind in (GetJacobian.Request, JointState, Point):
        monkeypatch.setattr(kind, "__init__", lambda _: pytest.fail("constructed"))
    assert take().joint_state.position == array("d", [0.5])


def test_other_messages_are_ordinary_even_after_a_take_that_fails():
    take = plain_taker(partial(deserialize_message, b"\0\1\0\0"), GetJacobian.Request)
    with pytest.raises(RuntimeError):
        take()
    state = by_rclpy(joint_state(1, ["a"], [0.5]))
    assert type(state) is JointState
    assert type(state.header) is type(JointState().header)


def test_a_kind_whose_converter_needs_its_constructor_is_left_to_rclpy():
    sent = Imu(orientation_covariance=[float(i) for i in range(9)])  # filled in place
    taken = plain_taker(partial(deserialize_message, serialize_message(sent)), Imu)()
    assert type(taken) is Imu
    assert list(taken.orientation_covariance) == list(range(9))


@given(texts, st.lists(texts, max_size=3), arrays, numbers, st.integers(0, 2**31 - 1))
def test_an_unchecked_response_is_sent_as_an_ordinary_one(frame, names, data, number, sec):
    expected = GetJacobian.Response(success=True)
    plain = unchecked(GetJacobian.Response(success=True))
    for answer in (expected.jacobian, plain.jacobian):
        answer.header.frame_id, answer.header.stamp.sec = frame, sec
        answer.joint_names, answer.data, answer.manipulability = names, array("d", data), number
    assert isinstance(plain, GetJacobian.Response)  # as rclpy's executors demand
    assert by_rclpy(plain) == expected
