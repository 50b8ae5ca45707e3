"""What sellers submit: curves, schedules, generators, combined cycles and storage."""
