/* What the objects that stream a signal have in common: their channels, the check that the signal
 * can be streamed, and an outlet for events. */
#pragma once

#include "pd/dsp_timing.h"
#include "pd/outlet.h"
#include "pd/signals.h"

enum { SIGNAL_FAULT_BYTES = 128 };

/* The first member of each. */
struct signal_object {
    t_object pd;
    const t_canvas *canvas;

    bool is_multichannel;
    int channels;
    struct signals signals;
    struct dsp_timing timing;
    char signal_fault[SIGNAL_FAULT_BYTES]; /* why its signal cannot be streamed; or empty */

    struct outlet outlet;
    struct output_queue answers; /* of the method that runs */
};

/* Adds the event outlet. Destroy it also if this was never called. */
void signal_object_init(struct signal_object *object);
void signal_object_destroy(struct signal_object *object);

/* Pd's sample rate, or a usual one if that is past the limits. */
int signal_object_default_rate_hz(void);

/* Call it in `dsp`. Returns the rate for the library, or 0 for a signal that cannot be streamed,
 * which it reports once. An object without signals passes NULL. */
int signal_object_prepare(struct signal_object *object, const t_signal *signal);

/* For a method: queues an output, to be sent when the method has returned. */
void signal_object_answer(struct signal_object *object, struct output *output);
