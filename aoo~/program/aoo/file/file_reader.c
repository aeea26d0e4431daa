#include "program/aoo/file/file_reader.h"

#include "aoo_tilde.h"
#include "os/clock.h"
#include "os/thread.h"

#include <stdio.h>
#include <stdlib.h>

enum { AHEAD_SECONDS = 4, READS_PER_SECOND = 50 };

static const double FULL_SLEEP_SECONDS = 0.1;

static void let_go(struct file_reader *reader)
{
    if (atomic_fetch_sub(&reader->owners, 1) > 1) return;
    frame_ring_release(&reader->ring);
    free(reader);
}

static void read_to_end(struct file_reader *reader, float *samples, int frames)
{
    for (int count = frames; count == frames && !reader->is_abandoned;) {
        if (frame_ring_room(&reader->ring) < frames) {
            clock_sleep(FULL_SLEEP_SECONDS);
            continue;
        }
        count = sound_file_read(&reader->file, samples, frames);
        frame_ring_write(&reader->ring, samples, count);
    }
}

static void read_open_file(struct file_reader *reader)
{
    struct sound_file *file = &reader->file;
    if (file->channels > AOOT_MAX_CHANNELS || file->rate_hz < AOOT_MIN_RATE_HZ ||
        file->rate_hz > AOOT_MAX_RATE_HZ) {
        snprintf(file->problem, sizeof file->problem, "no stream has %d channels at %d Hz",
                 file->channels, file->rate_hz);
        return;
    }
    const int frames = file->rate_hz / READS_PER_SECOND;
    float *samples = calloc((size_t)frames, (size_t)file->channels * sizeof *samples);
    if (samples && frame_ring_init(&reader->ring, file->channels, AHEAD_SECONDS * file->rate_hz)) {
        reader->is_open = true;
        read_to_end(reader, samples, frames);
    } else {
        snprintf(file->problem, sizeof file->problem, "out of memory");
    }
    free(samples);
}

static void run(void *argument)
{
    struct file_reader *reader = argument;
    if (sound_file_open(&reader->file, reader->path)) read_open_file(reader);
    sound_file_close(&reader->file);
    reader->has_ended = true;
    let_go(reader);
}

struct file_reader *file_reader_start(const char *path)
{
    struct file_reader *reader = calloc(1, sizeof *reader);
    if (!reader) return NULL;
    reader->path = path;
    reader->owners = 2;
    if (!thread_start((struct thread_config){"aoo read", THREAD_BACKGROUND, run, reader}, NULL))
        return reader;
    free(reader);
    return NULL;
}

void file_reader_abandon(struct file_reader *reader)
{
    if (!reader) return;
    reader->is_abandoned = true;
    let_go(reader);
}
