"""The outward recurrence, and the numbers and closed forms that come from it."""
