# Three slides at right angles.
convention: standard
joints:
  - {type: prismatic, theta: pi/2, alpha: pi/2}
  - {type: prismatic, theta: pi/2, alpha: -pi/2}
  - {type: prismatic}
