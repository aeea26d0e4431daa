#include "program/aoo/record/disk_writer.h"

#include "os/clock.h"
#include "os/error.h"
#include "os/lock.h"
#include "os/output_file.h"
#include "os/thread.h"
#include "program/aoo/record/wav_file.h"
#include "program/aoo/report.h"

#include <errno.h>
#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double ROUND_SECONDS = 0.1;

/* Three minutes of 32 channels. */
enum { MAX_WAITING_BYTES = 1 << 30 };

enum { PATH_BYTES = 4096, MAX_NAMESAKES = 9999 };

struct job {
    struct job *next;
    int index;
    int64_t frame, frames;
    size_t bytes;
    float samples[];
};

/* The main thread fills in the first three before it counts the file. The rest is the writer's, and
 * `path` is constant once `is_open` is set. */
struct take_file {
    char name[FILE_NAME_BYTES];
    int rate_hz, channels;

    char path[PATH_BYTES];
    atomic_bool is_open;
    bool has_failed;
    struct wav_file wav;
};

struct disk_writer {
    const char *folder;
    struct thread *thread;
    struct take_file files[MAX_TAKE_FILES];
    atomic_int file_count;

    struct lock *lock; /* for these two */
    struct job *first_job, **last_job;
    atomic_int waiting_bytes;

    _Atomic double seconds, free_bytes;
    atomic_bool must_finish;

    /* The writer's first failure. `error` is set last. */
    const struct take_file *failed_file;
    atomic_int error;

    bool has_reported; /* the main thread's */
};

static void note_result(struct disk_writer *writer, struct take_file *file, int error)
{
    if (!error) return;
    file->has_failed = true;
    if (atomic_load(&writer->error)) return;
    writer->failed_file = file;
    atomic_store(&writer->error, error);
}

static int create_file(const char *folder, struct take_file *file)
{
    const char *separator = folder[strlen(folder) - 1] == '/' ? "" : "/";
    int error = EEXIST;
    for (int number = 1; error == EEXIST && number <= MAX_NAMESAKES; number++) {
        char suffix[16] = "";
        if (number > 1) (void)snprintf(suffix, sizeof suffix, "-%d", number);
        if (snprintf(file->path, PATH_BYTES, "%s%s%s%s.wav", folder, separator, file->name,
                     suffix) >= PATH_BYTES)
            return ENAMETOOLONG;
        error = wav_file_create(&file->wav, file->path, file->rate_hz, file->channels);
    }
    atomic_store(&file->is_open, !error);
    return error;
}

static void write_jobs(struct disk_writer *writer)
{
    lock_acquire(writer->lock);
    struct job *job = writer->first_job;
    writer->first_job = NULL;
    writer->last_job = &writer->first_job;
    lock_release(writer->lock);

    for (int i = 0; i < atomic_load(&writer->file_count); i++) {
        struct take_file *file = &writer->files[i];
        if (!atomic_load(&file->is_open) && !file->has_failed)
            note_result(writer, file, create_file(writer->folder, file));
    }
    for (struct job *next; job; job = next) {
        next = job->next;
        struct take_file *file = &writer->files[job->index];
        if (!file->has_failed)
            note_result(writer, file,
                        wav_file_add(&file->wav, job->frame, job->samples, job->frames));
        atomic_fetch_sub(&writer->waiting_bytes, (int)job->bytes);
        free(job);
    }
}

/* While the take goes on, all files are as long as the longest. */
static void set_lengths(struct disk_writer *writer, double seconds, bool is_final)
{
    const int count = atomic_load(&writer->file_count);
    for (const struct take_file *file = writer->files; file < writer->files + count; file++)
        if (!is_final) seconds = fmax(seconds, (double)file->wav.audio_frames / file->rate_hz);
    for (struct take_file *file = writer->files; file < writer->files + count; file++) {
        if (!atomic_load(&file->is_open)) continue;
        const int64_t frames = llround(seconds * file->rate_hz);
        if (!file->has_failed) note_result(writer, file, wav_file_set_length(&file->wav, frames));
        if (file->has_failed) wav_file_set_length(&file->wav, file->wav.audio_frames);
        if (is_final) note_result(writer, file, wav_file_close(&file->wav));
    }
}

static void run(void *argument)
{
    struct disk_writer *writer = argument;
    for (;;) {
        const bool is_final = atomic_load(&writer->must_finish);
        const double seconds = atomic_load(&writer->seconds);
        write_jobs(writer);
        set_lengths(writer, seconds, is_final);
        if (is_final) return;
        atomic_store(&writer->free_bytes, output_folder_free_bytes(writer->folder));
        clock_sleep(ROUND_SECONDS);
    }
}

struct disk_writer *disk_writer_create(const char *folder)
{
    struct disk_writer *writer = calloc(1, sizeof *writer);
    int error = ENOMEM;
    if (writer) writer->lock = lock_create();
    if (writer && writer->lock) {
        writer->folder = folder;
        writer->last_job = &writer->first_job;
        atomic_init(&writer->free_bytes, INFINITY);
        error = thread_start((struct thread_config){"aoo disk", THREAD_BACKGROUND, run, writer},
                             &writer->thread);
    }
    if (!error) return writer;
    report_error("cannot begin to write: %s", error_text(error));
    disk_writer_destroy(writer);
    return NULL;
}

int disk_writer_add_file(struct disk_writer *writer, const char *name, int rate_hz, int channels)
{
    struct take_file *file = &writer->files[atomic_load(&writer->file_count)];
    file_name_from(name, file->name);
    file->rate_hz = rate_hz;
    file->channels = channels;
    return atomic_fetch_add(&writer->file_count, 1);
}

const char *disk_writer_path(const struct disk_writer *writer, int index)
{
    return atomic_load(&writer->files[index].is_open) ? writer->files[index].path : NULL;
}

bool disk_writer_add_audio(struct disk_writer *writer, int index, int64_t frame,
                           const float *samples, int64_t frames)
{
    const size_t bytes = (size_t)(frames * writer->files[index].channels) * sizeof *samples;
    const bool fits = (size_t)atomic_load(&writer->waiting_bytes) + bytes <= MAX_WAITING_BYTES;
    struct job *job = fits ? malloc(sizeof *job + bytes) : NULL;
    if (!job) {
        if (!writer->has_reported)
            report_error("the disk of '%s' is too slow: no more audio can wait for it",
                         writer->folder);
        writer->has_reported = true;
        return false;
    }
    *job = (struct job){.index = index, .frame = frame, .frames = frames, .bytes = bytes};
    memcpy(job->samples, samples, bytes);
    atomic_fetch_add(&writer->waiting_bytes, (int)bytes);
    lock_acquire(writer->lock);
    *writer->last_job = job;
    writer->last_job = &job->next;
    lock_release(writer->lock);
    return true;
}

void disk_writer_extend(struct disk_writer *writer, double seconds)
{
    atomic_store(&writer->seconds, seconds);
}

double disk_writer_seconds_left(const struct disk_writer *writer)
{
    double bytes_per_second = 0;
    for (int i = 0; i < atomic_load(&writer->file_count); i++)
        bytes_per_second +=
            (double)sizeof(float) * writer->files[i].rate_hz * writer->files[i].channels;
    return bytes_per_second > 0 ? atomic_load(&writer->free_bytes) / bytes_per_second : INFINITY;
}

bool disk_writer_check(struct disk_writer *writer)
{
    const int error = atomic_load(&writer->error);
    if (error && !writer->has_reported) {
        report_error("cannot write '%s': %s. The take ends here", writer->failed_file->path,
                     error == ENOSPC ? "the disk is full" : error_text(error));
        writer->has_reported = true;
    }
    return !writer->has_reported;
}

void disk_writer_finish(struct disk_writer *writer, double seconds)
{
    atomic_store(&writer->seconds, seconds);
    atomic_store(&writer->must_finish, true);
    thread_join(writer->thread);
}

int64_t disk_writer_frames(const struct disk_writer *writer, int index)
{
    return writer->files[index].wav.frames;
}

void disk_writer_destroy(struct disk_writer *writer)
{
    if (writer) lock_destroy(writer->lock);
    free(writer);
}
