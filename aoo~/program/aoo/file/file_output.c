#include "program/aoo/file/file_output.h"

#include "os/clock.h"
#include "os/file.h"
#include "os/thread.h"
#include "program/aoo/file/pacer.h"
#include "program/aoo/loop.h"
#include "program/aoo/report.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Audio waits this long for a slow disk. The stream's sender chooses its rate and channels, so the
 * room is bounded too: 256 MiB, which is 5 s of 256 channels at 48 kHz. */
enum { WAITING_SECONDS = 8, MOST_WAITING_SAMPLES = 1 << 26, WRITE_FRAMES = 8192 };

static const double WRITE_SLEEP_SECONDS = 0.02;

static const char *name_of(const struct file_output *output)
{
    return strcmp(output->flags->file, "-") == 0 ? "standard output" : output->flags->file;
}

static void play(void *argument)
{
    struct file_output *output = argument;
    struct audio_link *link = output->link;
    struct pacer pacer = pacer_begin(link->rate_hz);
    while (!output->player_must_end) {
        aoot_set_process_time(link->object, pacer_wait(&pacer));
        audio_link_process_interleaved(link, output->played, link->usual_frames);
        if (pacer_is_far_behind(&pacer)) {
            if (output->has_begun)
                output->lost_frames += llround(pacer_behind_seconds(&pacer) * link->rate_hz);
            pacer = pacer_begin(link->rate_hz);
        }
        if (!output->has_begun) continue;
        if (frame_ring_room(&output->ring) >= link->usual_frames)
            frame_ring_write(&output->ring, output->played, link->usual_frames);
        else
            output->lost_frames += link->usual_frames;
    }
}

/* Returns at the end of the audio, of --seconds, or after a failure. */
static void write_all(struct file_output *output)
{
    struct frame_ring *ring = &output->ring;
    while (ring->read_frames < output->most_frames) {
        const bool is_last = output->writer_must_end;
        const int64_t allowed = output->most_frames - ring->read_frames;
        int frames = frame_ring_filled(ring);
        if (frames > WRITE_FRAMES) frames = WRITE_FRAMES;
        if (frames > allowed) frames = (int)allowed;
        frame_ring_read(ring, output->written, frames);
        if (frames > 0 && !sound_file_write(&output->file, output->written, frames)) return;
        if (frames == 0 && is_last) return;
        if (frames < WRITE_FRAMES) clock_sleep(WRITE_SLEEP_SECONDS);
    }
}

static void write_file(void *argument)
{
    struct file_output *output = argument;
    if (sound_file_create(&output->file, output->flags->file)) write_all(output);
    sound_file_close(&output->file);
    output->writer_has_ended = true;
}

static void stop_player(struct file_output *output)
{
    output->player_must_end = true;
    if (output->player) thread_join(output->player);
    output->player = NULL;
    output->player_must_end = false;
    free(output->played);
    output->played = NULL;
}

static bool start_player(struct file_output *output)
{
    const struct sound_file *file = &output->file;
    const int frames = pacer_period_frames(file->rate_hz);
    if (!report_unless_ok(audio_link_prepare(output->link, file->rate_hz, file->channels, frames),
                          NULL))
        return false;
    output->link->frames = 0;
    output->played = calloc((size_t)frames, (size_t)file->channels * sizeof(float));
    const struct thread_config thread = {"aoo file", THREAD_URGENT, play, output};
    return (output->played && !thread_start(thread, &output->player)) ||
           report_error("out of memory");
}

/* So that a wrong path shows now, and not when the concert begins. */
static bool reserve(struct file_output *output)
{
    const char *path = output->flags->file;
    if (strcmp(path, "-") == 0) return true;
    const enum file_kind kind = file_kind_of(path);
    if (kind == FILE_IS_REGULAR && !output->overwrites)
        return report_error("%s exists; --overwrite replaces it", path);
    FILE *file = fopen(path, kind == FILE_IS_MISSING ? "wx" : "r+");
    if (!file) return report_error("cannot write %s: %s", path, strerror(errno));
    fclose(file);
    output->is_reserved = kind == FILE_IS_MISSING;
    return true;
}

bool file_output_open(struct file_output *output, const struct audio_flags *flags,
                      struct audio_link *link)
{
    output->flags = flags;
    output->link = link;
    output->file =
        (struct sound_file){.rate_hz = flags->rate_hz ? flags->rate_hz : USUAL_RATE_HZ,
                            .channels = flags->channels ? flags->channels : USUAL_CHANNELS,
                            .sample_bytes = output->sample_bytes};
    if (!sound_file_check(&output->file, flags->file))
        return report_error("cannot write %s: %s", name_of(output), output->file.problem);
    return reserve(output) && start_player(output);
}

bool file_output_begin(struct file_output *output, const aoot_format *stream)
{
    const struct audio_flags *flags = output->flags;
    struct sound_file *file = &output->file;
    stop_player(output);
    if (!flags->rate_hz) file->rate_hz = stream->rate_hz;
    if (!flags->channels) file->channels = stream->channels;
    output->most_frames = flags->seconds > 0 ? llround(flags->seconds * file->rate_hz) : INT64_MAX;
    output->has_begun = true;
    output->written = calloc(WRITE_FRAMES, (size_t)file->channels * sizeof(float));
    const int wanted = WAITING_SECONDS * file->rate_hz,
              most = MOST_WAITING_SAMPLES / file->channels;
    if (!output->written ||
        !frame_ring_init(&output->ring, file->channels, wanted < most ? wanted : most))
        return report_error("out of memory");
    const struct thread_config thread = {"aoo write", THREAD_BACKGROUND, write_file, output};
    return start_player(output) &&
           (!thread_start(thread, &output->writer) || report_error("out of memory"));
}

bool file_output_service(struct file_output *output)
{
    if (output->lost_frames > 0 && !output->has_reported_loss)
        report_warning("this machine or %s is too slow, so some audio is lost", name_of(output));
    output->has_reported_loss = output->lost_frames > 0;
    return !output->writer_has_ended;
}

bool file_output_close(struct file_output *output)
{
    stop_player(output);
    if (output->is_reserved && !output->writer) remove(output->flags->file);
    output->writer_must_end = true;
    while (output->writer && !output->writer_has_ended) {
        /* A pipe may never take the rest, and the thread still uses our memory. */
        if (!loop_wait()) _Exit(report_end(report_failure("%s is unfinished", name_of(output))));
    }
    if (output->writer) thread_join(output->writer);
    free(output->written);
    frame_ring_release(&output->ring);

    if (output->writer && *output->file.problem)
        return report_error("cannot write %s: %s", name_of(output), output->file.problem);
    return output->lost_frames == 0 ||
           report_error("%.1f s are missing from %s",
                        (double)output->lost_frames / output->file.rate_hz, name_of(output));
}
