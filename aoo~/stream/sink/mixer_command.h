/* How a sink's network half lends things to its audio half, and gets them back to free them. */
#pragma once

#include "base/address.h"
#include "base/mpsc_queue.h"

enum mixer_command_kind { MIXER_NEW_TRACK, MIXER_NEW_VOICE, MIXER_TRACK_MOVED, MIXER_TRACK_ENDS };

struct track;
struct voice;

/* All but MIXER_TRACK_MOVED lie inside what they tell of, so that posting them cannot fail. */
struct mixer_command {
    struct link link;
    enum mixer_command_kind kind;
    struct track *track;
    struct voice *voice;
    struct endpoint endpoint;
    bool is_alias; /* it has not moved, but is at this address too */
    int alias_index;
};
