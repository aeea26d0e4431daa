/* Plays a sink into a sound file in real time. One thread keeps the pace, and another writes, so
 * that a slow disk or pipe holds up nothing. The file begins with the first stream, whose rate and
 * channels it takes unless flags give them. These calls are for the main thread. */
#pragma once

#include "program/aoo/audio/audio_flags.h"
#include "program/aoo/audio/audio_link.h"
#include "program/aoo/file/frame_ring.h"
#include "program/aoo/file/sound_file.h"

/* Begins as all zeros but for the first two fields. */
struct file_output {
    int sample_bytes; /* 0 for the most that the type has */
    bool overwrites;

    const struct audio_flags *flags;
    struct audio_link *link;
    struct sound_file file;
    struct frame_ring ring;
    struct thread *player, *writer;
    float *played, *written; /* a buffer for each */
    bool is_reserved, has_begun, has_reported_loss;
    int64_t most_frames;

    atomic_bool player_must_end, writer_must_end, writer_has_ended;
    _Atomic int64_t lost_frames;
};

/* Makes sure that the file can be made, and runs the sink until the file begins. These two report
 * any failure. */
bool file_output_open(struct file_output *output, const struct audio_flags *flags,
                      struct audio_link *link);
bool file_output_begin(struct file_output *output, const aoot_format *stream);

/* For each round of the control loop. False once --seconds are written, or writing has failed. */
bool file_output_service(struct file_output *output);

/* False if anything is missing from the file, which is reported. Without a stream, no file is
 * left. */
bool file_output_close(struct file_output *output);
