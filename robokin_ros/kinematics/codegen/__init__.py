"""The recurrence recorded as a tape, and the two ways to run a tape."""
