#include "pd/signal_object.h"

#include "pd/overlap.h"
#include "pd/post_error.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { FALLBACK_RATE_HZ = 48000 };

void signal_object_init(struct signal_object *object)
{
    object->canvas = canvas_getcurrent();
    outlet_open(&object->outlet, &object->pd);
}

void signal_object_destroy(struct signal_object *object)
{
    outlet_close(&object->outlet);
    output_queue_clear(&object->answers);
    signals_destroy(&object->signals);
}

static bool is_valid_rate(double rate_hz)
{
    return rate_hz >= AOOT_MIN_RATE_HZ && rate_hz <= AOOT_MAX_RATE_HZ;
}

int signal_object_default_rate_hz(void)
{
    const double rate_hz = sys_getsr();
    return is_valid_rate(rate_hz) ? (int)lround(rate_hz) : FALLBACK_RATE_HZ;
}

int signal_object_prepare(struct signal_object *object, const t_signal *signal)
{
    const double rate_hz = signal ? signal->s_sr : sys_getsr();
    const int overlap = signal ? overlap_of(signal, object->canvas) : 1;
    dsp_timing_prepare(&object->timing, rate_hz, signal ? signal->s_n : sys_getblksize());

    char fault[SIGNAL_FAULT_BYTES] = "";
    if (overlap > 1)
        (void)snprintf(fault, sizeof fault,
                       "[block~] has an overlap of %d; expected none, so it stays silent. Put it "
                       "outside that subpatch",
                       overlap);
    else if (!is_valid_rate(rate_hz))
        (void)snprintf(fault, sizeof fault,
                       "the sample rate is %g Hz; expected %d to %d, so it stays silent", rate_hz,
                       AOOT_MIN_RATE_HZ, AOOT_MAX_RATE_HZ);
    if (*fault && strcmp(fault, object->signal_fault) != 0) post_error(&object->pd, "%s", fault);
    memcpy(object->signal_fault, fault, sizeof fault);
    return *fault ? 0 : (int)lround(rate_hz);
}

void signal_object_answer(struct signal_object *object, struct output *output)
{
    output_queue_push(&object->answers, output);
}
