"""The recurrence recorded as a tape, and the code that runs a tape."""
