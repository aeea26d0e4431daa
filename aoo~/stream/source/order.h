/* What a source tells its network half. Orders take effect in turn with the audio around them. */
#pragma once

#include "stream/source.h"
#include "stream/source/capture_queue.h"

enum order_kind {
    ORDER_CONFIGURE,
    ORDER_USE_QUEUE,
    ORDER_FORMAT,
    ORDER_TUNE,
    ORDER_RESTART,
    ORDER_SET_SINK, /* lists it, or changes it */
    ORDER_REMOVE_SINK,
    ORDER_ADD_PATH,
    ORDER_REMOVE_PATH,
    ORDER_VERDICT,
    ORDER_STATS,
    ORDER_STATUS,

    /* Marks: these wait for the chunk that holds their frame. */
    ORDER_START,
    ORDER_STOP,
    ORDER_CUE,
};

/* One allocation, with the parcel's bytes behind it. */
struct order {
    struct link link;
    enum order_kind kind;
    uint64_t chunks_before; /* pushed into the queue that was in use */
    union {
        struct source_settings settings;
        struct capture_queue *queue;
        struct format format;
        struct opus_tuning tuning;
        struct {
            struct endpoint endpoint;
            bool active;
            bool is_invited; /* it has asked for this itself, or someone has in its name */
            int onset;
        } sink;
        struct {
            struct endpoint sink;
            struct address address;
        } path;
        struct {
            struct endpoint endpoint;
            int32_t token;
            bool accepted;
        } verdict;
        struct {
            struct host_state host;
            bool is_started;
        } status;
        struct {
            int64_t frame;
            int32_t channel;
            struct parcel parcel;
        } mark;
    };
};
