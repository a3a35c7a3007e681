"""Read dates and times of day as seconds."""

import calendar
import math
import re

from robokin_ros.errors import RobokinError, quoted

_DATE = re.compile(
    r"(?:(?P<day>(?P<year>[12]\d{3})[-/.](?P<month>\d\d?)[-/.](?P<date>\d\d?)"
    r"|\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}|\d+ days?)[T/_ ]+)?"
    r"(?:(?P<hours>\d\d?):)?(?P<minutes>\d\d?):(?P<seconds>\d\d?(?:[.,]\d+)?)"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE,
)
_HOUR = 3600  # s
_DAY = 24 * _HOUR


def is_date(cell: str) -> bool:
    """Whether a cell is a time of day, with or without a date."""
    return bool(_DATE.fullmatch(cell.strip()))


class DateReader:
    """Reads one column's dates in turn.

    A date that starts with its year gives seconds since 1970. In any other date, the day and the
    month could be either way round. Such a date, like a mere time of day, is placed on the day
    that brings it nearest to the row before, so that midnight is no step back.
    """

    def __init__(self) -> None:
        self._last = math.nan
        self._last_day: str | None = None

    def seconds(self, cell: str) -> float:
        """NaN for an empty cell."""
        if not cell.strip():
            return math.nan
        if not (match := _DATE.fullmatch(cell.strip())):
            raise RobokinError(f"{quoted(cell)} is no date or time of day")
        seconds = _since_midnight(match)
        if match["year"]:
            month = min(max(int(match["month"]), 1), 12)
            seconds += calendar.timegm((int(match["year"]), month, int(match["date"]), 0, 0, 0))
        elif not math.isnan(self._last):
            period = _DAY if match["hours"] else _HOUR  # minutes and seconds start again each hour
            turns = round((self._last - seconds) / period)
            if match["day"] != self._last_day and turns == self._last // period:
                turns += 1  # the date has changed, so this is not the same day
            seconds += turns * period
        self._last = seconds
        self._last_day = match["day"]
        return seconds


def _since_midnight(match: re.Match[str]) -> float:
    """The seconds of a time of day, in UTC if it has a zone."""
    hours = int(match["hours"] or 0)
    if match["half"]:
        hours = hours % 12 + (12 if match["half"].upper() == "PM" else 0)
    zone = match["zone"] or "+0"
    zone_minutes = 60 * int(zone) + int(zone[0] + (match["zone_minutes"] or "0"))
    minutes = 60 * hours + int(match["minutes"]) - zone_minutes
    return 60 * minutes + float(match["seconds"].replace(",", "."))
