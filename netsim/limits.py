"""The largest runs that are accepted."""

MAX_MEASURED_FLOWS = 50
