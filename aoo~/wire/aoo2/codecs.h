/* Converts formats and PCM samples between our conventions and AOO 2.0's, for this folder and
 * dialect/aoo2/. Stateless; any thread. */
#pragma once

#include "wire/bytes.h"
#include "wire/message.h"

/* Sets the codec, and the option in its extension blob. For an unknown codec or option it sets
 * values that format_problem() refuses. */
void aoo2_codec_parse(const char *name, const uint8_t *extension, size_t size,
                      struct format *format);

/* The functions below take formats that one of our sources encodes. */

/* NULL, or a string constant that says why AOO 2.0 cannot play the format. */
const char *aoo2_format_problem(const struct format *format);

/* The number in the format's extension blob. The null codec has no such blob. */
int32_t aoo2_codec_option(const struct format *format);

/* A hash of the format, which is not negative. */
int32_t aoo2_format_id(const struct format *format);

int32_t aoo2_codec_delay_frames(const struct format *format);

/* The size of `size` bytes of our audio after aoo2_audio_write(). */
static inline size_t aoo2_audio_bytes(const struct format *format, size_t size)
{
    return format->codec == CODEC_PCM && format->prefers_8_bits ? size / 2 : size;
}

/* Whether aoo2_audio_write() does more than copy. It then needs whole samples. */
static inline bool aoo2_audio_differs(const struct format *format)
{
    return format->codec == CODEC_PCM && format->encoding == PCM_INT16;
}

void aoo2_audio_write(struct byte_writer *writer, const struct format *format, const uint8_t *bytes,
                      size_t size);
