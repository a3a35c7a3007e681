# A turning boom that extends, in a plane.
convention: modified
joints:
  - {type: revolute}
  - {type: prismatic, alpha: pi/2}
tool: {xyz: [0, 0, L2]}
values: {L2: 0.2}
