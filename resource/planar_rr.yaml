# Two revolute joints in a plane.
convention: modified
joints:
  - {type: revolute}
  - {type: revolute, a: l1}
tool: {xyz: [l2, 0, 0]}
values: {l1: 0.5, l2: 0.3}
