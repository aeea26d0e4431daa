#include "program/aoo/file/file_input.h"

#include "os/thread.h"
#include "program/aoo/file/pacer.h"
#include "program/aoo/loop.h"
#include "program/aoo/printable.h"
#include "program/aoo/report.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* In hand before a stream starts, for a pipe that is fed in real time. */
static const double RESERVE_SECONDS = 0.2;

/* The source's queue takes what a late thread brings before the port's has run. */
enum { QUEUE_MS = 1000 };

struct playback {
    struct pacer pacer;
    bool is_playing;
};

static void play_period(struct file_input *input, struct playback *playback, double due_seconds)
{
    struct audio_link *link = input->link;
    struct frame_ring *ring = &input->reader->ring;
    const bool has_all =
        input->reader->has_ended; /* read first, or its last frames may be missed */
    const int64_t allowed = input->must_stop ? 0 : input->most_frames - input->played_frames;
    const int filled = frame_ring_filled(ring), ready = filled < allowed ? filled : (int)allowed;
    const bool is_last = has_all || ready == allowed;

    if (!playback->is_playing && input->may_play && ready > 0 &&
        (is_last || ready >= RESERVE_SECONDS * link->rate_hz))
        playback->is_playing = aoot_source_start(link->object, 0, NULL) == AOOT_OK;

    int frames = ready < input->period_frames ? ready : input->period_frames;
    if (!playback->is_playing) frames = 0;
    if (playback->is_playing && frames < input->period_frames) {
        aoot_source_stop(link->object, frames);
        playback->is_playing = false;
        input->pauses += !is_last;
    }
    const size_t channels = (size_t)link->channels;
    memset(input->samples, 0, (size_t)input->period_frames * channels * sizeof(float));
    frame_ring_read(ring, input->samples, frames);
    aoot_set_process_time(link->object, due_seconds);
    audio_link_process_interleaved(link, input->samples, input->period_frames);
    input->played_frames += frames;
    if (is_last && !playback->is_playing && frames == ready) input->has_stopped = true;
}

/* The stream ends where its times leave off, which takes one more period of those. */
static void skip_stall(struct file_input *input, struct playback *playback)
{
    struct audio_link *link = input->link;
    if (playback->is_playing) {
        aoot_source_stop(link->object, 0);
        memset(input->samples, 0,
               (size_t)input->period_frames * (size_t)link->channels * sizeof(float));
        aoot_set_process_time(link->object, pacer_wait(&playback->pacer));
        audio_link_process_interleaved(link, input->samples, input->period_frames);
        input->pauses++;
    }
    *playback = (struct playback){pacer_begin(link->rate_hz), false};
}

static void run(void *argument)
{
    struct file_input *input = argument;
    struct playback playback = {pacer_begin(input->link->rate_hz), false};
    while (!input->must_end) {
        play_period(input, &playback, pacer_wait(&playback.pacer));
        if (pacer_is_far_behind(&playback.pacer)) skip_stall(input, &playback);
    }
}

static const char *name_of(const struct file_reader *reader)
{
    return strcmp(reader->path, "-") == 0 ? "standard input" : reader->path;
}

bool file_input_open(struct file_input *input, const struct audio_flags *flags,
                     struct audio_link *link)
{
    report_silence_libraries();
    input->link = link;
    struct file_reader *reader = input->reader = file_reader_start(flags->file);
    if (!reader) return report_error("out of memory");
    while (!reader->is_open && !reader->has_ended)
        if (!loop_wait()) return true;
    if (!reader->is_open) return false; /* closing says why */

    const struct sound_file *file = &reader->file;
    if (file->is_too_fine)
        report_warning("%s has finer samples than 32-bit floats, and is rounded", name_of(reader));
    input->period_frames = pacer_period_frames(file->rate_hz);
    input->most_frames = flags->seconds > 0 ? llround(flags->seconds * file->rate_hz) : INT64_MAX;
    input->samples = calloc((size_t)input->period_frames, (size_t)file->channels * sizeof(float));
    if (!report_unless_ok(aoot_set(link->object, AOOT_OPTION_QUEUE_MS, QUEUE_MS), NULL) ||
        !report_unless_ok(
            audio_link_prepare(link, file->rate_hz, file->channels, input->period_frames),
            name_of(reader)))
        return false;
    const struct thread_config thread = {"aoo file", THREAD_URGENT, run, input};
    return (input->samples && !thread_start(thread, &input->thread)) ||
           report_error("out of memory");
}

void file_input_service(struct file_input *input)
{
    if (input->pauses == input->pauses_reported) return;
    input->pauses_reported = input->pauses;
    report_warning("%s came too slowly, so the stream pauses at %s", name_of(input->reader),
                   printable_duration((double)input->played_frames / input->link->rate_hz).text);
}

bool file_input_close(struct file_input *input)
{
    input->must_end = true;
    if (input->thread) thread_join(input->thread);
    free(input->samples);
    const struct file_reader *reader = input->reader;
    const bool has_failed = reader && reader->has_ended && *reader->file.problem;
    if (has_failed) report_error("cannot read %s: %s", name_of(reader), reader->file.problem);
    file_reader_abandon(input->reader);
    return !has_failed;
}
