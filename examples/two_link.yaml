# The planar arm with two revolute joints from chapter 5 of Craig's "Introduction to Robotics".
convention: modified
joints:
  - {type: revolute, alpha: 0, a: 0, d: 0}
  - {type: revolute, alpha: 0, a: l1, d: 0}
tool: {xyz: [l2, 0, 0]}
values: {l1: 0.5, l2: 0.3}
