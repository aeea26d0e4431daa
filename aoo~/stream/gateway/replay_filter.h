/* Replay protection for encrypted packets: admits each once, in any order within a window. The
 * gateway calls it, on the network thread. */
#pragma once

#include "wire/seal.h"

struct replay_window;

/* Begins as all zeros. */
struct replay_filter {
    struct replay_window *most_recent;
    int count;
};

void replay_filter_release(struct replay_filter *filter);

/* Only for a packet that has proved genuine. False if it has come before, or may have. */
bool replay_filter_admit(struct replay_filter *filter, const struct seal_header *header);
