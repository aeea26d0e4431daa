/* The system's clocks, for any thread. Reading them is real-time safe. */
#pragma once

/* Monotonic, and not slewed where the system allows, since a correction by NTP would look like an
 * xrun. */
double clock_seconds(void);

/* Since 1970. It jumps when it is set. */
double clock_wall_seconds(void);

/* Add it to clock_seconds() for the wall clock. */
double clock_wall_offset(void);

void clock_sleep(double seconds);
