/* The network half of a source: carries out its commands, encodes and sends its audio, and answers
 * its sinks. */
#pragma once

#include "stream/source/network/pending_invitations.h"
#include "stream/source/network/resender.h"
#include "stream/source/network/stream_segmenter.h"
#include "stream/source/shared/source_shared.h"

struct sender {
    struct local_endpoint local_endpoint;

    struct source_shared *shared;
    struct source_context context;
    struct stream_segmenter segmenter;
    struct resender resender;
    struct pending_invitations invitations;

    struct source_clock told_clock; /* as the listeners last heard it unasked */
    double told_at;
};

void sender_init(struct sender *sender, struct source_shared *shared, const struct format *format,
                 const struct source_settings *settings, uint64_t seed);
void sender_release(struct sender *sender);
