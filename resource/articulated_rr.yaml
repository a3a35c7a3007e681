# A waist and a shoulder.
convention: standard
joints:
  - {type: revolute, d: a1, alpha: pi/2}
  - {type: revolute, a: a2}
values: {a1: 0.4, a2: 0.3}
