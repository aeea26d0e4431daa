/* Converts PCM with vector instructions, four samples at a time. Only pcm.c calls it. Stateless;
 * any thread. */
#pragma once

#include "base/planes.h"
#include "codec/format.h"

#include <stdint.h>

/* Each converts as many of the block's leading frames as it can, and returns their number. That is
 * 0 on a processor without the instructions. */
int pcm_vector_encode(const struct format *format, struct planes block, uint8_t *bytes);
int pcm_vector_decode(const struct format *format, const uint8_t *bytes, struct planes block);
