/* Bytes with a type, which travel beside the audio: a stream's metadata, its cues, and messages
 * between peers. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Numbers are big-endian arrays. Types from DATA_USER up are free for programs to define. */
enum data_type {
    DATA_RAW,
    DATA_TEXT,
    DATA_OSC,
    DATA_MIDI,
    DATA_FUDI,
    DATA_JSON,
    DATA_XML,
    DATA_FLOAT32,
    DATA_FLOAT64,
    DATA_INT16,
    DATA_INT32,
    DATA_INT64,
    DATA_USER = 1000,
};

/* A view; it owns nothing. No content at all has size 0. */
struct typed_data {
    int32_t type;
    size_t size;
    const uint8_t *bytes;
};
