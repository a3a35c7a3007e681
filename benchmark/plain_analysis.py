"""The peer of `robokin analyze`: the script that a careful user writes with rosbags and Pinocchio.

It writes the table's first 15 columns and checks nothing. Usage: URDF BAG OUTPUT
"""

import csv
import math
import sys
from pathlib import Path

import numpy as np
import pinocchio as pin
from rosbags.highlevel import AnyReader

urdf, bag, output = sys.argv[1:]
model = pin.buildModelFromUrdf(urdf)
data, tip, order = model.createData(), model.getFrameId("tool0"), None
with AnyReader([Path(bag)]) as reader, open(output, "w", newline="") as file:
    table = csv.writer(file)
    file.write("time,x,y,z,qx,qy,qz,qw,vx,vy,vz,wx,wy,wz,speed\n")
    connections = [each for each in reader.connections if each.topic == "/joint_states"]
    for connection, _, raw in reader.messages(connections):
        state = reader.deserialize(raw, connection.msgtype)
        if order is None:
            order = np.array([state.name.index(name) for name in model.names[1:]])
        pin.forwardKinematics(model, data, state.position[order], state.velocity[order])
        pose = pin.SE3ToXYZQUAT(pin.updateFramePlacement(model, data, tip)).tolist()
        if pose[6] < 0:
            pose[3:] = [-part for part in pose[3:]]
        twist = pin.getFrameVelocity(model, data, tip, pin.LOCAL_WORLD_ALIGNED).vector.tolist()
        time = state.header.stamp.sec + state.header.stamp.nanosec / 1e9
        table.writerow([time, *pose, *twist, math.hypot(*twist[:3])])
