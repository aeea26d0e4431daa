/* How often a path loses packets, and so how many round trips resending needs. */
#pragma once

#include <stdbool.h>

/* Begins as all zeros. The sums fade over some tens of seconds. */
struct loss_meter {
    double losses, blocks, seconds;
    double last_position, since_first_seconds;
    bool is_lasting;
};

/* A block has come. */
void loss_meter_count(struct loss_meter *meter, double block_seconds);

/* The first copy of the block at this position was lost. A run of such blocks is one loss. */
void loss_meter_note_loss(struct loss_meter *meter, double position, double block_seconds);

/* So many round trips make an unmended loss rare; 0 if it is rare anyway. */
double loss_meter_round_trips(const struct loss_meter *meter);
