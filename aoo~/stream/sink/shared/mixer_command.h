/* A command from the network thread to the mixer on the audio thread.
 *
 * The audio thread neither allocates nor frees. So the network thread allocates each input, player
 * and command, and gets the command back through `sink_shared.returns` when it is to free them. */
#pragma once

#include "base/address.h"
#include "base/mpsc_queue.h"

enum mixer_command_kind {
    /* These are part of their input or player, so posting them cannot fail. */
    MIXER_ADD_INPUT,
    MIXER_END_INPUT,
    MIXER_ADD_PLAYER,

    /* These are allocated one by one. */
    MIXER_MOVE_INPUT, /* the source is now known by `endpoint` */
    MIXER_SET_ALIAS,  /* the source also sends from `endpoint`, by its path `alias_index` */
    MIXER_CLEAR_ALIAS,
};

struct shared_input;
struct shared_player;

struct mixer_command {
    struct link link;
    enum mixer_command_kind kind;
    struct shared_input *input;
    struct shared_player *player;
    struct endpoint endpoint;
    int alias_index;
};

/* Whether the host has to hear of it, by an EVENT_ADD, before any other event of that source. */
static inline bool mixer_command_names_source(const struct mixer_command *command)
{
    return command->kind == MIXER_ADD_INPUT || command->kind == MIXER_MOVE_INPUT;
}
