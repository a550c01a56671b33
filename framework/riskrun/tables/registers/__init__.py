"""From the bookings of a loss register to its events."""
