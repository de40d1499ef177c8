"""BlueSky scenarios: scripts of timed commands, flown here by a simple autopilot."""
