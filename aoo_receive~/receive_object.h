/* [aoo_receive~]: a sink in a Pd object. It needs nothing beyond a `struct stream_object`. */
#pragma once

#include "pd/streaming/shared_methods.h"

extern const struct method RECEIVE_OBJECT_METHODS[], RECEIVE_OBJECT_RTP_METHODS[];

/* `<ms>`, or `auto [least] [most]`. */
struct latency_choice {
    bool is_auto;
    double ms, least_ms, most_ms;
};

struct latency_choice receive_object_take_latency(struct args *args, aoot_object *sink);
aoot_result receive_object_set_latency(aoot_object *sink, struct latency_choice latency);
