/* A command from a sink's control thread to its network thread, which frees it. */
#pragma once

#include "stream/sink.h"
#include "stream/sink/shared/mix_setting.h"

/* The comments name the fields that each one uses. */
enum sink_command_kind {
    SINK_CONFIGURE, /* `settings`, `rate_hz` */
    SINK_RESET,     /* `source` */
    SINK_INVITE,    /* `source`, `metadata` */
    SINK_UNINVITE,  /* `source` */
    SINK_STATS,     /* `card_slope` */
    SINK_STATUS,    /* `status` */
};

struct status_request {
    struct host_state host;

    /* The answer goes by what the host has set, even if no audio has been rendered since. */
    const struct pending_mix_setting *pending;
    int pending_count;
};

/* One allocation: what `metadata` or `status` points to lies behind it. */
struct sink_command {
    struct link link;
    enum sink_command_kind kind;
    struct sink_settings settings;
    int rate_hz;
    struct endpoint source;
    struct typed_data metadata;
    double card_slope; /* of our sound card: seconds of our clock for each second of audio */
    struct status_request status;
};
