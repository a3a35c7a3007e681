"""A lean client of `get_jacobian`. Prints the median round trip in seconds, and the last answer.

With the argument `offsets`, each request has a new offset.
"""

import json
import random
import sys
import time

import numpy as np
import rclpy
from rclpy.impl.implementation_singleton import rclpy_implementation
from robokin_ros.srv import GetJacobian

CALLS = 600

rclpy.init()
node = rclpy.create_node("caller")
client = node.create_client(GetJacobian, "robokin/get_jacobian")
client.wait_for_service(20)
waiter = rclpy_implementation.WaitSet(0, 0, 0, 1, 0, 0, node.context.handle)
request, draw, times = GetJacobian.Request(), random.Random(0).uniform, []
while len(times) < CALLS:
    time.sleep(draw(0.002, 0.006))  # at any phase of the joint states
    if sys.argv[1:] == ["offsets"]:
        request.offset.x, request.offset.z = draw(-0.1, 0.1), draw(0, 0.2)
    start = time.perf_counter()
    client.handle.send_request(request)
    waiter.clear_entities()
    waiter.add_client(client.handle)
    waiter.wait(10**9)
    header, response = client.handle.take_response(GetJacobian.Response)
    if header is not None:
        times.append(time.perf_counter() - start)
answer = response.jacobian
offset = [request.offset.x, request.offset.y, request.offset.z]
print(json.dumps([np.median(times), answer.header.stamp.sec, offset, list(answer.data)]))
