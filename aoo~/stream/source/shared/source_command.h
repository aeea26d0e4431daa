/* A command from a source's control thread to its network thread. Each takes effect after the
 * audio that was captured before it, and before the audio that follows. */
#pragma once

#include "stream/source.h"

enum source_command_kind {
    SOURCE_CONFIGURE,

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

    /* Timed commands: these wait for the chunk that holds their frame. */
    SOURCE_START,
    SOURCE_STOP,
    SOURCE_CUE,
};

/* One allocation, with the content's bytes behind it. */
struct source_command {
    struct link link;
    enum source_command_kind kind;
    int64_t frames_before; /* captured when it was posted */
    union {
        struct source_settings settings;

        struct format format;
        struct encoder_tuning tuning;
        struct {
            struct endpoint endpoint;
            bool active;
            bool is_invited; /* an invitation asked for this, and its address may be forged */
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
        } timed;
    };
};

static inline bool source_command_is_timed(const struct source_command *command)
{
    return command->kind >= SOURCE_START;
}
