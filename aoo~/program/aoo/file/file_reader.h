/* Opens a sound file and reads ahead in it, on a thread of its own, so that a slow disk or pipe
 * holds up neither the stream nor a signal. */
#pragma once

#include "program/aoo/file/frame_ring.h"
#include "program/aoo/file/sound_file.h"

/* `file` may be read once `is_open` or `has_ended` is set, and its `problem` only after the latter.
 * One thread may take from the ring. */
struct file_reader {
    const char *path;
    struct sound_file file;
    struct frame_ring ring;
    atomic_bool is_open, has_ended, is_abandoned;
    atomic_int owners;
};

/* NULL without memory. */
struct file_reader *file_reader_start(const char *path);

/* Does not wait, since a pipe may never answer: the last of the two threads frees it. Takes NULL
 * too. */
void file_reader_abandon(struct file_reader *reader);
