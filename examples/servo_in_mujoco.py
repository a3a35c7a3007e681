"""Move a UR5e in MuJoCo to a pose, from Python and without ROS. It needs `pip install mujoco`."""

import mujoco
import numpy as np

from robokin_ros import Robot, Servo

RATE = 250  # Hz of the servo
SUBSTEPS = 4  # of the simulation, in one step of the servo
START = [0.0, -1.6, 1.6, -1.6, -1.57, 0.0]  # rad; the tool points down


def build_model(robot, chain):
    """A MuJoCo model with a velocity actuator on each joint. Load your own model instead."""
    spec = mujoco.MjSpec.from_string(robot.to_urdf())
    spec.option.timestep = 1 / (RATE * SUBSTEPS)
    spec.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    # `to_urdf` gives no masses, so each link gets a made-up one.
    spec.compiler.boundmass = 2.0
    spec.compiler.boundinertia = 0.02
    spec.compiler.fusestatic = False  # keeps the tip as a body of its own
    for body in spec.bodies:
        body.gravcomp = 1.0  # as a real arm's own controller does
    for name in chain.joint_names:
        spec.joint(name).actfrclimited = mujoco.mjtLimited.mjLIMITED_FALSE
        actuator = spec.add_actuator(target=name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
        actuator.set_to_velocity(kv=5000)
    return spec.compile()


robot = Robot.from_file("ur5e")
chain = robot.chain("tool0")
model = build_model(robot, chain)
data = mujoco.MjData(model)
joints = [data.joint(name) for name in chain.joint_names]
for joint, position in zip(joints, START):
    joint.qpos = position

target = chain.pose(START)
target[:3, 3] += [0.1, 0.0, -0.1]

servo = Servo(chain, output="velocity", rate=RATE)
# Ask for the pose for two seconds. Then go on until the servo has brought the arm to rest.
while data.time < 2.0 or servo.status.state not in ("waiting", "fault"):
    servo.set_state([joint.qpos[0] for joint in joints], data.time)
    if data.time < 2.0:
        servo.set_pose(target, data.time)
    command = servo.step(data.time)
    if command is not None:
        data.ctrl = command  # the actuators are in the chain's order
    mujoco.mj_step(model, data, SUBSTEPS)

if servo.status.state == "fault":
    raise SystemExit(servo.status.message)
distance = np.linalg.norm(data.body(chain.tip).xpos - target[:3, 3])
print(f"MuJoCo's tool is {1000 * distance:.2f} mm from the target")
