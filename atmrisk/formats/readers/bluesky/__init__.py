"""BlueSky scenarios: scripts of timed commands, flown as BlueSky 1.1.1 flies them."""
