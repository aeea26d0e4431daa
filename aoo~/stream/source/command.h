/* What a source tells its network half. Commands take effect in turn with the audio around them. */
#pragma once

#include "stream/source.h"
#include "stream/source/capture_queue.h"

enum source_command_kind {
    SOURCE_CONFIGURE,
    SOURCE_USE_QUEUE,
    SOURCE_FORMAT,
    SOURCE_TUNE,
    SOURCE_RESTART,
    SOURCE_SET_SINK, /* lists it, or changes it */
    SOURCE_REMOVE_SINK,
    SOURCE_ADD_PATH,
    SOURCE_REMOVE_PATH,
    SOURCE_VERDICT,
    SOURCE_STATS,
    SOURCE_STATUS,

    /* Marks: these wait for the chunk that holds their frame. */
    SOURCE_START,
    SOURCE_STOP,
    SOURCE_CUE,
};

/* One allocation, with the content's bytes behind it. */
struct source_command {
    struct link link;
    enum source_command_kind kind;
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
            struct typed_data content;
        } mark;
    };
};
