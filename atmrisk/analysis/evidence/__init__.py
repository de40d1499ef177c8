"""What a recording shows: events, passings, traffic near a route, and how forecasts fared."""
