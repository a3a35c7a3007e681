"""The cells of one UR5e motion, from which tests write logs. `NAMES` is not the chain's order."""

from datetime import datetime, timedelta

import numpy as np

from support.recordings import EPOCH, motion
from support.robots import UR_JOINTS

TIMES = np.arange(120) / 100
Q, QD = motion(TIMES)
ABC = np.argsort(UR_JOINTS)
NAMES = [UR_JOINTS[i] for i in ABC]
NANOSECONDS = [EPOCH * 10**9 + 10**7 * i for i in range(120)]
DATES = [datetime(2024, 1, 31, 23, 59, 59, 500_000) + timedelta(seconds=time) for time in TIMES]


def text(header, *columns, delimiter=","):
    rows = np.column_stack([np.array(column, object) for column in columns]).tolist()
    return "".join(delimiter.join(map(str, row)) + "\n" for row in [header] * bool(header) + rows)


def numbered(form, first=0):
    return [form.format(first + i) for i in range(6)]


def named(form):
    return [form.format(name) for name in NAMES]


def each_row(*cells):
    return [list(cells)] * len(TIMES)


def written(folder, content, encoding="utf-8"):
    (folder / "run.csv").write_bytes(content.encode(encoding))
    return folder / "run.csv"
