/* Plays a sound file into a source in real time, on a thread of its own, which also starts and
 * stops the stream at the file's first and last frame. No frame is ever lost or changed: if the
 * file comes too slowly, the stream stops, and starts again where it was. These calls are for the
 * main thread. */
#pragma once

#include "program/aoo/audio/audio_flags.h"
#include "program/aoo/audio/audio_link.h"
#include "program/aoo/file/file_reader.h"

/* Begins as all zeros. */
struct file_input {
    struct audio_link *link;
    struct file_reader *reader;
    struct thread *thread;
    float *samples;
    int period_frames;
    int64_t most_frames;
    int pauses_reported;

    /* From the main thread. */
    atomic_bool may_play, must_stop, must_end;

    /* From the other. */
    _Atomic int64_t played_frames;
    atomic_int pauses;
    atomic_bool has_stopped;
};

/* Waits for the file's header, prepares the link, and feeds it silence until `may_play`. Reports
 * any failure. If a signal comes first, `thread` stays NULL. */
bool file_input_open(struct file_input *input, const struct audio_flags *flags,
                     struct audio_link *link);

/* For each round of the control loop: reports pauses. */
void file_input_service(struct file_input *input);

/* False if the file could not be read to its end, which is reported. */
bool file_input_close(struct file_input *input);
