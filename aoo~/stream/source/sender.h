/* The network half of a source: carries out its commands, encodes and sends its audio, and answers
 * its sinks. */
#pragma once

#include "stream/source/petitions.h"
#include "stream/source/phrasing.h"
#include "stream/source/resender.h"

struct sender {
    struct local_endpoint local_endpoint;

    /* Shared with the audio thread, as are the queue and the station's events. */
    struct mpsc_queue commands;
    _Atomic int64_t wake_frame;     /* it need not be woken for the audio before this */
    _Atomic int64_t rest_frame;     /* but for loud audio after this, which begins a stream */
    _Atomic uint64_t marks_settled; /* so many marks have needed all the audio they will need */

    struct capture_queue *queue;
    struct station station;
    struct phrasing phrasing;
    struct resender resender;
    struct petitions petitions;

    struct source_clock told_clock; /* as the listeners last heard it unasked */
    double told_at;
};

void sender_init(struct sender *sender, const struct format *format, uint64_t seed);
void sender_release(struct sender *sender);
