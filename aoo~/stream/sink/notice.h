/* How a sink's network half lends things to its audio half, and gets them back to free them. */
#pragma once

#include "base/address.h"
#include "base/handoff.h"

enum notice_kind { NOTICE_NEW_TRACK, NOTICE_NEW_VOICE, NOTICE_TRACK_MOVED, NOTICE_TRACK_ENDS };

struct track;
struct voice;

/* All but NOTICE_TRACK_MOVED lie inside what they tell of, so that posting them cannot fail. */
struct notice {
    struct link link;
    enum notice_kind kind;
    struct track *track;
    struct voice *voice;
    struct endpoint endpoint;
    bool is_alias; /* it has not moved, but is at this address too */
    int alias_index;
};
