/* Measures how often a path loses packets, and from that, how many round trips an automatic latency
 * should leave for resending. Part of the sink's playout scheduler, on the network thread. */
#pragma once

#include <stdbool.h>

/* Begins as all zeros. The sums fade over some tens of seconds. */
struct loss_meter {
    double losses, blocks, seconds;
    double last_position, since_first_seconds;
    bool is_lasting;
};

/* Counts a block that has arrived. */
void loss_meter_count(struct loss_meter *meter, double block_seconds);

/* The first copy of the block at this position was lost. A run of such blocks is one loss. */
void loss_meter_note_loss(struct loss_meter *meter, double position, double block_seconds);

/* The number of round trips that makes an unrepaired loss rare; 0 if losses are rare anyway. */
double loss_meter_round_trips(const struct loss_meter *meter);
