/* What `aoo send` and `aoo receive` both have: an object on the network, its device, its far ends,
 * and one round of the control loop. For the main thread. */
#pragma once

#include "program/aoo/audio/device.h"
#include "program/aoo/group_flags.h"
#include "program/aoo/loop.h"
#include "program/aoo/network_flags.h"
#include "program/aoo/stream/display.h"
#include "program/aoo/stream/targets.h"

/* Begins as all zeros, and then has its flags read. */
struct streaming {
    struct audio_flags audio;
    struct network_flags network;
    struct group_flags group;

    aoot_object *object, *client;
    struct audio_link link;
    struct device device;
    struct target_list targets;
    struct far_end_list far_ends;
    struct display display;

    loop_handler *handle; /* also gets the object's events, with `user` */
    void *user;
};

/* Whether the flags and targets go together. If not, that is reported, and is a misuse. */
bool streaming_check(struct streaming *streaming, const struct word_list *targets);

/* Makes the object, and puts it on the network. These two report any failure. */
bool streaming_create(struct streaming *streaming, bool is_source);

/* Looks for the targets, and joins the group. */
bool streaming_connect(struct streaming *streaming);

/* Takes all events, looks after the device, and updates the display. */
void streaming_service(struct streaming *streaming, struct display_state state);

/* Whether a device has played for --seconds. */
bool streaming_is_over(const struct streaming *streaming);

/* Any file has to be closed first. */
void streaming_release(struct streaming *streaming);
