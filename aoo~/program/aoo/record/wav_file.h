/* Writes a WAV file of 32-bit floats, which becomes RF64 (EBU Tech 3306) when it passes 4 GiB. It
 * is valid at every moment: the header never claims more than the file holds. Silence is not
 * written, so a track that begins hours into a take is there at once. For one thread at a time; the
 * functions return an error of os/. */
#pragma once

#include <stdint.h>

struct wav_file {
    int descriptor;
    int rate_hz, channels;
    int64_t frames;       /* that the file holds */
    int64_t audio_frames; /* beyond these it is silent */
    int64_t header_frames;
};

/* Never overwrites: EEXIST. After any other error an empty file may be left. */
int wav_file_create(struct wav_file *file, const char *path, int rate_hz, int channels);

/* Adds interleaved samples to what is there. */
int wav_file_add(struct wav_file *file, int64_t frame, const float *samples, int64_t frames);

/* Appends silence or cuts the file, and brings the header up to date even if that fails. */
int wav_file_set_length(struct wav_file *file, int64_t frames);

int wav_file_close(struct wav_file *file);
