/* The property that every scenario must have: once its faults are over, all is well again.
 *
 * | From the last fault | It holds that |
 * |---------------------|--------------------------------------------------------------------------|
 * | 5 s                 | Every frame is right, with concealment off, and within 1 % of its pitch.
 * | |                     | `latency_ms` is true, and no block is counted as concealed | | 10 s |
 * The latency is at its setting, and `drift_ppm` is true                   | | 30 s | The same
 * after a new route or a queue, which take a glide. `adapt` is    | |                     | back at
 * full quality, and `round_trip_ms` is true                        | | then                | Three
 * lost packets are mended where they can be, and are counted         | | throughout          |
 * Under sync nothing plays early. No error is reported without a cause, no | | | thread spins, and
 * the memory stays small                                 |
 *
 * A run ends as soon as all of that has been seen. recovery.c has the tolerances. */
#pragma once

/* Fails the test if any seed from `first` to `last` fails, and prints each that does. The
 * environment can change what is run:
 *
 *     SEEDS=0-4999, SEEDS=17     these instead
 *     WITHOUT=0,2,replay,clocks  see scenario_switch_off()
 *     TRACE=1                    print what is heard and reported, as it happens */
void expect_recovery(int first, int last);
