/* Decodes one complete block from the ring. For the thread that has borrowed it. */
#pragma once

#include "codec/codec.h"
#include "codec/layers.h"
#include "stream/sink/shared/fragment_buffer.h"

/* Returns false, leaving `audio` undefined, if the bytes are no block of this format. */
static inline bool block_decode(const struct fragment_buffer *block, const struct format *format,
                                struct decoder *decoder, struct planes audio)
{
    const size_t size = (size_t)block->total_bytes;
    return block->is_layered ? layers_decode(format, block->storage, size, audio)
                             : decoder_decode(decoder, block->storage, size, audio);
}
