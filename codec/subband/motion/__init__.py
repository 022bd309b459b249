"""Finding, coding and applying motion vectors."""
