/* The functions of stream/source.h that the audio thread may call. The others are in control/. */
#include "stream/source/control/source_state.h"

void source_allow_late_input(struct source *source)
{
    atomic_store_explicit(&source->shared.may_be_late, true, memory_order_relaxed);
}

bool source_wants_audio(struct source *source)
{
    return audio_capture_wants_input(&source->capture);
}

bool source_capture(struct source *source, struct planes input, int frames, double now)
{
    return audio_capture_process(&source->capture, input, frames, now);
}

int64_t source_captured_frames(struct source *source)
{
    return atomic_load(&source->shared.captured_frames);
}

bool source_has_events(struct source *source)
{
    return atomic_load(&source->has_queued_events) || atomic_load(&source->shared.has_wrong_rate) ||
           !mpsc_queue_is_empty(&source->shared.events);
}
