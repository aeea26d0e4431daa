/* Reads and writes sound files with libsndfile. The path "-" is standard input or output. Any of
 * these calls may wait for a disk or a pipe. For one thread at a time. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct sound_file {
    void *handle;
    int rate_hz, channels;
    int sample_bytes; /* as in aoot_format: the least that loses nothing. To write, 0 is the most */
    bool is_too_fine; /* its samples have more bits than a float holds */
    int64_t frames;   /* 0 if that is not known */
    char problem[256]; /* "" until a call has failed */
};

bool sound_file_open(struct sound_file *file, const char *path);

/* Returns fewer frames only at the end, or after a failure. */
int sound_file_read(struct sound_file *file, float *samples, int frames);

/* Whether such a file can be written, by the rate, channels and sample bytes that are filled in.
 * The extension names the type; a pipe gets WAV. */
bool sound_file_check(struct sound_file *file, const char *path);
bool sound_file_create(struct sound_file *file, const char *path);
bool sound_file_write(struct sound_file *file, const float *samples, int frames);

/* Also one that is not open. */
bool sound_file_close(struct sound_file *file);
