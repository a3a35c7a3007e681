"""A lean client of `get_jacobian`.

For each line of input it makes some calls, with a new offset in each where the line is `offsets`.
Then it prints their round trips in seconds, and the last answer.
"""

import json
import random
import sys
import time

import rclpy
from rclpy.impl.implementation_singleton import rclpy_implementation
from robokin_ros.srv import GetJacobian

CALLS = 70

rclpy.init()
node = rclpy.create_node("caller")
client = node.create_client(GetJacobian, "robokin/get_jacobian")
client.wait_for_service(20)
waiter = rclpy_implementation.WaitSet(0, 0, 0, 1, 0, 0, node.context.handle)
draw = random.Random(0).uniform
print(flush=True)
for line in sys.stdin:
    request, times = GetJacobian.Request(), []
    while len(times) < CALLS:
        time.sleep(draw(0.002, 0.006))  # at any phase of the joint states
        if line.strip() == "offsets":
            request.offset.x, request.offset.z = draw(-0.1, 0.1), draw(0, 0.2)
        start = time.perf_counter()
        client.handle.send_request(request)
        waiter.clear_entities()
        waiter.add_client(client.handle)
        waiter.wait(10**9)
        seconds = time.perf_counter() - start  # as for the twists, before it is deserialised
        header, response = client.handle.take_response(GetJacobian.Response)
        if header is not None:
            times.append(seconds)
    answer, offset = response.jacobian, [request.offset.x, request.offset.y, request.offset.z]
    stamp = answer.header.stamp.sec, answer.header.stamp.nanosec
    print(json.dumps([times, stamp, offset, list(answer.data)]), flush=True)
