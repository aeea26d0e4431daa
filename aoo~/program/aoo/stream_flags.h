/* The flags that say what a source sends: its format, and its protection against loss. */
#pragma once

#include "aoo_tilde.h"
#include "program/aoo/flags.h"
#include "program/aoo/printable.h"

/* 0 stands for a flag that was not given. */
struct stream_flags {
    struct format_choice {
        const char *name;
        aoot_format format;
    } choice;
    int block_frames, rate_hz, redundancy;
    double kbits, fec_percent;
    bool adapts;
};

extern const struct flag FORMAT_FLAGS[]; /* --format, --block, --stream-rate, --bitrate */
extern const struct flag REPAIR_FLAGS[]; /* --fec, --redundancy, --adapt */

/* Whether they go together. If not, that is reported, and is a misuse. */
bool stream_flags_check(const struct stream_flags *flags);

/* Without --format the stream is PCM of `sample_bytes`. Reports any failure. */
bool stream_flags_apply(const struct stream_flags *flags, aoot_object *source, int sample_bytes);

/* The format's name for --format, such as "pcm24". */
const char *stream_format_name(const aoot_format *format);

/* Such as "pcm24, 2 channels at 48000 Hz". */
struct printed stream_format_text(const aoot_format *format);

/* Adds the fields "format", "channels" and "rate_hz" to the JSON object. */
void stream_format_json(const aoot_format *format);
