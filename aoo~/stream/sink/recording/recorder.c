#include "stream/sink/recording/recorder.h"

#include "stream/sink/recording/recorded_stream.h"

#include <stdlib.h>

/* Between two rounds, so that pieces are long enough to be written cheaply. */
static const double ROUND_SECONDS = 0.1;

/* A new time line is not read at once, since its clocks are known far better a moment later. A
 * longer wait is worse again while the rate of its sound card is unknown. That takes seconds. */
static const double FIRST_WAIT_SECONDS = 0.35, SETTLING_SECONDS = 8;

/* A source that is heard this long after another has appeared is not that one's former self. */
static const double OVERLAP_SECONDS = 0.02;

/* After the end, for the first packets of a stream that has begun just before it. */
static const double LAST_STREAM_SECONDS = 0.3;

struct entry {
    struct entry *next;
    struct recorded_stream stream;
    uint64_t timeline;
    double timeline_since;
};

struct recorded_input {
    struct recorded_input *next;
    struct shared_input *shared;
    struct endpoint endpoint;
    struct entry *entries; /* a list, oldest first */
    uint64_t timeline;
    double timeline_since;
    int onset;
    bool has_ended;
};

struct recorder {
    struct sink_shared *shared;
    struct recorded_input *inputs;
    struct fifo commands; /* that wait for memory */
    struct track_table table;
    struct take take;
    double round_at;
    bool must_end, must_close, is_cut_off, has_ended, has_refused;
};

struct recorder *recorder_create(struct sink_shared *shared, bool is_exact, double now)
{
    struct recorder *recorder = calloc(1, sizeof *recorder);
    if (!recorder) return NULL;
    recorder->shared = shared;
    recorder->take.start = recorder->take.now = recorder->round_at = now;
    recorder->take.seconds = INFINITY;
    recorder->take.is_exact = is_exact;
    return recorder;
}

static void give_back(const struct recorder *recorder, struct shared_player *player)
{
    mpsc_queue_push(&recorder->shared->returns, &player->command.link);
}

static bool add_player(struct recorder *recorder, struct recorded_input *input,
                       struct shared_player *player)
{
    struct entry **place = &input->entries;
    for (; *place; place = &(*place)->next) {
        struct recorded_stream *stream = &(*place)->stream;
        if (stream->first->config.serial != player->config.serial) continue;
        if (stream->latest != stream->first) {
            if (!atomic_load(&stream->latest->is_released)) return false;
            give_back(recorder, stream->latest);
        }
        stream->latest = player;
        stream->is_released = false;
        return true;
    }
    struct entry *entry = *place = calloc(1, sizeof *entry);
    if (!entry) return false;
    const struct format_message *description = &player->config.description;
    entry->timeline = description->is_timed ? description->clock.timeline : player->config.serial;
    if (entry->timeline != input->timeline) input->timeline_since = recorder->take.now;
    input->timeline = entry->timeline;
    entry->timeline_since = input->timeline_since;
    recorded_stream_init(&entry->stream, player);
    entry->stream.settled_at = entry->timeline_since + SETTLING_SECONDS;
    return true;
}

/* False if it has to be tried again later. */
static bool run_command(struct recorder *recorder, struct mixer_command *command)
{
    struct recorded_input **place = &recorder->inputs;
    while (*place && (*place)->shared != command->input) place = &(*place)->next;
    if (!*place) *place = calloc(1, sizeof **place);
    struct recorded_input *input = *place;
    if (!input) return false;
    if (!input->shared) input->timeline_since = recorder->take.now;
    input->shared = command->input;
    if (command->kind == MIXER_ADD_PLAYER) return add_player(recorder, input, command->player);
    if (mixer_command_names_source(command)) input->endpoint = command->endpoint;
    if (command->kind == MIXER_END_INPUT)
        input->has_ended = true;
    else
        mpsc_queue_push(&recorder->shared->mixer_commands, &command->link);
    return true;
}

/* A player's successor is posted before the player is released, so releases are read first. */
static void take_commands(struct recorder *recorder)
{
    for (struct recorded_input *input = recorder->inputs; input; input = input->next)
        for (struct entry *entry = input->entries; entry; entry = entry->next)
            entry->stream.is_released = atomic_load(&entry->stream.latest->is_released);
    struct fifo fresh = {.first = mpsc_queue_take_all(&recorder->shared->recorder_commands)};
    for (struct link *link; (link = fifo_pop(&fresh));) fifo_push(&recorder->commands, link);
    for (struct link *link; (link = fifo_pop(&recorder->commands));)
        if (fresh.first || !run_command(recorder, (struct mixer_command *)link))
            fifo_push(&fresh, link);
    recorder->commands = fresh;
}

static void find_track(struct recorder *recorder, struct recorded_input *input, struct entry *entry)
{
    struct recorded_stream *stream = &entry->stream;
    const struct player_config *config = &stream->first->config;
    input->onset = recorded_stream_onset(stream, input->onset);
    stream->track = track_table_find(
        &recorder->table, &(struct track_owner){input->shared, input->endpoint, entry->timeline},
        (struct track_shape){config->description.format.channels, config->output_rate_hz,
                             input->onset},
        entry->timeline_since + OVERLAP_SECONDS);
    if (stream->track) return;
    stream->is_done = true;
    if (!recorder->has_refused)
        event_post(
            &recorder->shared->events,
            event_of_problem(&input->endpoint, "not recorded: a take has 256 tracks at most"));
    recorder->has_refused = true;
}

/* Tells the other streams of its track of this one. Those of an earlier time line are read to their
 * end first. */
static void tell_track(struct recorder *recorder, const struct entry *newer)
{
    const struct recorded_stream *stream = &newer->stream;
    for (struct recorded_input *input = recorder->inputs; input; input = input->next) {
        for (struct entry *entry = input->entries; entry; entry = entry->next) {
            struct recorded_stream *other = &entry->stream;
            if (entry == newer || other->is_done || other->track != stream->track) continue;
            if (stream->has_begun && other->has_begun && other->begin_frame < stream->begin_frame)
                other->followed_frame = min_int64(other->followed_frame, stream->begin_frame);
            if (stream->has_begun || entry->timeline == newer->timeline) continue;
            other->is_abandoned = true;
            recorded_stream_refresh(other);
            recorded_stream_read(other, &recorder->take);
        }
    }
}

/* Returns whether the take has to wait for it. */
static bool read_stream(struct recorder *recorder, struct recorded_input *input,
                        struct entry *entry)
{
    struct recorded_stream *stream = &entry->stream;
    struct take *take = &recorder->take;
    stream->is_done |= recorder->has_ended;
    if (stream->is_done) return false;
    recorded_stream_refresh(stream);
    if (!stream->track) {
        if (!recorded_stream_is_in_take(stream, take)) {
            stream->is_done = stream->is_released;
            return false;
        }
        if (take->now < entry->timeline_since + FIRST_WAIT_SECONDS && !take->is_closing)
            return true;
        find_track(recorder, input, entry);
        if (!stream->track) return false;
        tell_track(recorder, entry);
    }
    const bool had_begun = stream->has_begun;
    recorded_stream_read(stream, take);
    if (stream->has_begun && !had_begun) tell_track(recorder, entry);
    return !stream->is_done;
}

static void let_go_of_finished(struct recorder *recorder)
{
    for (struct recorded_input **place = &recorder->inputs, *input; (input = *place);) {
        for (struct entry **at = &input->entries, *entry; (entry = *at);) {
            const struct recorded_stream *stream = &entry->stream;
            if (!stream->is_done || !stream->is_released || recorder->commands.first) {
                at = &entry->next;
                continue;
            }
            *at = entry->next;
            if (stream->latest != stream->first) give_back(recorder, stream->latest);
            give_back(recorder, stream->first);
            free(entry);
        }
        if (!input->has_ended || input->entries) {
            place = &input->next;
            continue;
        }
        *place = input->next;
        track_table_forget_input(&recorder->table, input->shared);
        mpsc_queue_push(&recorder->shared->mixer_commands, &input->shared->end_command.link);
        free(input);
    }
}

static bool read_streams(struct recorder *recorder)
{
    bool is_waiting = false;
    for (struct recorded_input *input = recorder->inputs; input; input = input->next)
        for (struct entry *entry = input->entries; entry; entry = entry->next)
            is_waiting |= read_stream(recorder, input, entry);
    return is_waiting;
}

void recorder_destroy(struct recorder *recorder)
{
    if (!recorder) return;
    recorder->has_ended = true;
    take_commands(recorder);
    take_commands(recorder); /* reads the releases of the players that the first has brought */
    read_streams(recorder);
    let_go_of_finished(recorder);
    free(recorder);
}

/* No track is cut short: an exact one may be ahead of the clock. */
static double recorded_seconds(const struct recorder *recorder)
{
    double seconds = 0;
    for (int i = 0; i < recorder->table.count; i++) {
        const struct track *track = &recorder->table.tracks[i];
        seconds = greater(seconds, (double)track->end_frame / track->shape.rate_hz);
    }
    return seconds;
}

void recorder_end(struct recorder *recorder, double seconds, bool waits)
{
    struct take *take = &recorder->take;
    recorder->must_close |= !waits;
    recorder->is_cut_off |= !waits && seconds < 0;
    recorder->round_at = -INFINITY;
    if (seconds < 0)
        recorder->must_end = true;
    else
        take->seconds = lesser(take->seconds, greater(seconds, recorded_seconds(recorder)));
}

static void end_take(struct recorder *recorder)
{
    struct take *take = &recorder->take;
    for (int i = 0; i < recorder->table.count; i++)
        track_resume(&recorder->table.tracks[i], take, INT64_MAX);
    recorder->has_ended = true;
    take->handle(take->owner, &(struct take_piece){.kind = TAKE_END, .seconds = take->seconds});
}

void recorder_read(struct recorder *recorder, double now, double wait_seconds, take_handler *handle,
                   void *owner)
{
    struct take *take = &recorder->take;
    take->now = now;
    take->handle = handle;
    take->owner = owner;
    take_commands(recorder);
    if (now < recorder->round_at) return;
    recorder->round_at = now + ROUND_SECONDS;

    const double elapsed = take_elapsed_seconds(take);
    if (recorder->must_end) {
        read_streams(recorder);
        take->seconds = lesser(take->seconds, greater(elapsed, recorded_seconds(recorder)));
        recorder->must_end = false;
    }
    const double overtime = elapsed - take->seconds;
    take->is_closing =
        recorder->is_cut_off || overtime >= (recorder->must_close ? 0 : wait_seconds);
    const bool is_waiting = read_streams(recorder) || overtime < LAST_STREAM_SECONDS;
    if (!recorder->has_ended && (take->is_closing || !is_waiting)) end_take(recorder);
    let_go_of_finished(recorder);
}
