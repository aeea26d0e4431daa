/* The calls for a sink that records. */
#include "api/recorder.h"

/* Long enough for a blackout of seconds, and within what a source keeps at most. */
static const double DEFAULT_WAIT_MS = 5000;

/* A year: sums of frames and bytes stay far within their types. */
static const double MAX_TAKE_SECONDS = 366 * 24 * 3600;

/* What an exact recorder tells the engine, which wants a rate. */
enum { UNUSED_RATE_HZ = 48000 };

aoot_result aoot_recorder_create(aoot_object **recorder, int rate_hz)
{
    const bool is_exact = rate_hz == AOOT_KEEP;
    const aoot_result result =
        aoot_sink_create(recorder, is_exact ? UNUSED_RATE_HZ : rate_hz, 0, 1);
    if (result) return result;
    struct api_sink *sink = &(*recorder)->sink;
    if (!sink_begin_take(sink->engine, is_exact, node_seconds())) {
        aoot_destroy(*recorder);
        *recorder = NULL;
        return error_no_memory();
    }
    sink->is_recorder = true;
    sink->settings.latency_ms = DEFAULT_WAIT_MS;
    sink->settings.sync = SYNC_MEASURED;
    sink_configure(sink->engine, &sink->settings);
    return AOOT_OK;
}

aoot_result aoot_recorder_end(aoot_object *recorder, double seconds, bool waits)
{
    aoot_result result = seconds == AOOT_AUTO
                             ? AOOT_OK
                             : error_check_range(seconds, "the length", 0, MAX_TAKE_SECONDS);
    if (!result) result = api_enter(recorder, KIND_SINK);
    if (result) return result;
    if (!sink_end_take(recorder->sink.engine, seconds, waits))
        result = error_set(AOOT_ERROR_KIND, "this call is only for a recorder");
    return api_leave(recorder, result);
}

static void push_piece(void *owner, const struct take_piece *piece)
{
    aoot_object *sink = owner;
    const double values[] = {piece->track, (double)piece->frames};
    struct event_draft draft = {
        .type = AOOT_EVENT_TRACK_GAP,
        .values = values,
        .value_count = 2,
        .endpoint = piece->source,
        .format = {.channels = piece->channels,
                   .rate_hz = piece->rate_hz,
                   .sample_bytes = sizeof(float)},
        .frame = piece->frame,
    };
    switch (piece->kind) {
    case TAKE_AUDIO:
        draft.type = AOOT_EVENT_TRACK_AUDIO;
        draft.data = (struct typed_data){AOOT_DATA_RAW,
                                         (size_t)(piece->frames * piece->channels) * sizeof(float),
                                         (const void *)piece->samples};
        break;
    case TAKE_LOST: draft.name = "lost"; break;
    case TAKE_ABSENT: draft.name = "absent"; break;
    case TAKE_END:
        draft = (struct event_draft){
            .type = AOOT_EVENT_TAKE_END, .values = &piece->seconds, .value_count = 1};
    }
    const aoot_event *event = api_event_create(&draft);
    if (event)
        api_events_push_always(&sink->events, event);
    else
        api_events_push_problem(&sink->events, "a part of the take is lost: out of memory");
}

void api_recorder_poll(aoot_object *sink)
{
    sink_read_take(sink->sink.engine, node_seconds(), push_piece, sink);
}
