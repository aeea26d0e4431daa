/* The property that every scenario must have: once its faults are over, all is well again.
 *
 * - 5 s after the last fault, every frame is right with concealment off, and within 1 % of its
 *   pitch. `latency_ms` is true, and no more blocks are counted as concealed. `latency_ms` has 9 s
 *   after a new route in AOO 2.0, and 15 s where late callbacks hide a card's rate.
 * - After 15 s, the latency is at its setting and `drift_ppm` is true.
 * - A new route or a queue takes a glide, and so 45 s. By then `adapt` is back at full quality too,
 *   and `round_trip_ms` is true.
 * - Then three packets are lost. They are mended where they can be, and are counted.
 * - Then the source stops, and the sound ends after the latency.
 * - Under sync nothing plays early, but for the seconds in which a card's new rate or xrun is being
 *   measured. No error comes without a cause, no thread spins, and the memory stays small.
 *
 * A run ends as soon as all of that has been seen. recovery_*.c have the checks and their
 * tolerances.
 */
#pragma once

/* Fails the test if any seed from `first` to `last` fails, and prints each that does. The
 * environment can change what is run:
 *
 *     SEEDS=0-4999, SEEDS=17     these instead
 *     WITHOUT=0,2,replay,clocks  see scenario_switch_off()
 *     TRACE=1                    print what is heard and reported, as it happens */
void expect_recovery(int first, int last);
