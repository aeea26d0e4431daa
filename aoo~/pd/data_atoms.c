#include "pd/data_atoms.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

static const char *const TYPE_NAMES[] = {
    [AOOT_DATA_RAW] = "raw",      [AOOT_DATA_TEXT] = "text",       [AOOT_DATA_OSC] = "osc",
    [AOOT_DATA_MIDI] = "midi",    [AOOT_DATA_FUDI] = "fudi",       [AOOT_DATA_JSON] = "json",
    [AOOT_DATA_XML] = "xml",      [AOOT_DATA_FLOAT32] = "float32", [AOOT_DATA_FLOAT64] = "float64",
    [AOOT_DATA_INT16] = "int16",  [AOOT_DATA_INT32] = "int32",     [AOOT_DATA_INT64] = "int64",
    [AOOT_DATA_INT64 + 1] = NULL,
};

static size_t element_bytes(int32_t type)
{
    switch (type) {
    case AOOT_DATA_INT16: return 2;
    case AOOT_DATA_INT32:
    case AOOT_DATA_FLOAT32: return 4;
    case AOOT_DATA_INT64:
    case AOOT_DATA_FLOAT64: return 8;
    default: return 1;
    }
}

union single {
    float number;
    uint32_t bits;
};

union wide {
    double number;
    uint64_t bits;
};

static int32_t take_type(struct args *args)
{
    if (args_accept(args, "f")) return PD_FLOATSIZE == 32 ? AOOT_DATA_FLOAT32 : AOOT_DATA_FLOAT64;
    if (args_accept(args, "binary")) return AOOT_DATA_RAW;
    for (int32_t type = 0; TYPE_NAMES[type]; type++)
        if (args_accept(args, TYPE_NAMES[type])) return type;
    args_reject(
        args, "the type",
        "raw, text, osc, midi, fudi, json, xml, f, float32, float64, int16, int32 or int64");
    return AOOT_DATA_RAW;
}

static uint64_t take_integer(struct args *args, double least, double most)
{
    return (uint64_t)(int64_t)args_wide_whole(args, "an element", least, most);
}

/* The bits of the next element. */
static uint64_t take_element(struct args *args, int32_t type)
{
    switch (type) {
    case AOOT_DATA_FLOAT32:
        return (union single){(float)args_number(args, "an element", -FLT_MAX, FLT_MAX)}.bits;
    case AOOT_DATA_FLOAT64: return (union wide){args_finite(args, "an element")}.bits;
    case AOOT_DATA_INT16: return take_integer(args, INT16_MIN, INT16_MAX);
    case AOOT_DATA_INT32: return take_integer(args, INT32_MIN, INT32_MAX);
    case AOOT_DATA_INT64: return take_integer(args, -0x1p63, nextafter(0x1p63, 0));
    default: return (uint64_t)args_whole(args, "a byte", 0, UINT8_MAX);
    }
}

void *args_data(struct args *args, size_t most_bytes, aoot_data *data)
{
    *data = (aoot_data){.type = take_type(args)};
    size_t width = element_bytes(data->type);
    size_t size = width * (size_t)args->count;
    if (size == 0) args_reject(args, "the data", "at least one number");
    if (size > most_bytes)
        args_fail(args, "the data has %d bytes; expected %d at most", (int)size, (int)most_bytes);
    if (size == 0 || args->has_failed) return NULL;

    uint8_t *bytes = malloc(size);
    if (!bytes) {
        args_fail(args, "out of memory");
        return NULL;
    }
    for (size_t at = 0; at < size && !args->has_failed; at += width) {
        uint64_t bits = take_element(args, data->type);
        for (size_t i = width; i-- > 0; bits >>= 8) bytes[at + i] = (uint8_t)bits;
    }
    data->bytes = bytes;
    data->size = size;
    return bytes;
}

static double element_value(uint64_t bits, int32_t type)
{
    switch (type) {
    case AOOT_DATA_FLOAT32: return (union single){.bits = (uint32_t)bits}.number;
    case AOOT_DATA_FLOAT64: return (union wide){.bits = bits}.number;
    case AOOT_DATA_INT16: return (int16_t)bits;
    case AOOT_DATA_INT32: return (int32_t)bits;
    default: return (double)(int64_t)bits;
    }
}

static const char *output_name(int32_t type)
{
    if (type < 0 || type > AOOT_DATA_INT64) return "user";
    return element_bytes(type) > 1 ? "f" : TYPE_NAMES[type];
}

void output_add_data(struct output *output, const aoot_data *data)
{
    if (data->size == 0) return;
    output_add_word(output, output_name(data->type));

    const uint8_t *bytes = data->bytes;
    const size_t width = element_bytes(data->type);
    for (size_t at = 0; at + width <= data->size; at += width) {
        uint64_t bits = 0;
        for (size_t i = 0; i < width; i++) bits = bits << 8 | bytes[at + i];
        output_add_number(output, element_value(bits, data->type));
    }
}
