#include "codec/format.h"

#include "base/bounds.h"
#include "codec/table.h"

#include <string.h>

static const struct codec_table *const tables[] = {
    [CODEC_PCM] = &codec_pcm,
    [CODEC_OPUS] = &codec_opus,
    [CODEC_NULL] = &codec_null,
};

enum { CODEC_COUNT = CODEC_NULL + 1 };

const struct codec_table *codec_table_of(enum codec codec)
{
    return tables[codec];
}

static bool is_known(enum codec codec)
{
    return (unsigned)codec < CODEC_COUNT;
}

const char *format_problem(const struct format *format)
{
    if (!is_known(format->codec)) return UNKNOWN_CODEC_PROBLEM;
    const struct codec_table *table = tables[format->codec];
    const char *problem = table->problem ? table->problem(format) : NULL;
    if (problem) return problem;
    if (format->channels < 1 || format->channels > MAX_CHANNELS)
        return "a stream must have 1 to 256 channels";
    if (format->rate_hz < MIN_RATE_HZ || format->rate_hz > MAX_RATE_HZ)
        return "the sample rate must be 1000 to 384000 Hz";
    if (format->block_frames < 1 || format->block_frames > MAX_BLOCK_FRAMES)
        return "the block size must be 1 to 8192 frames";
    if (format_max_block_bytes(format) > MAX_BLOCK_BYTES)
        return "a block must fit in 1 MiB: use a smaller block size or fewer channels";
    return NULL;
}

void format_fit(struct format *format)
{
    if (is_known(format->codec) && tables[format->codec]->fit) tables[format->codec]->fit(format);
}

bool format_equal(const struct format *a, const struct format *b)
{
    return a->codec == b->codec && a->channels == b->channels && a->rate_hz == b->rate_hz &&
           a->block_frames == b->block_frames &&
           (a->codec != CODEC_PCM ||
            (a->encoding == b->encoding && a->prefers_8_bits == b->prefers_8_bits)) &&
           (a->codec != CODEC_OPUS || (a->mode == b->mode && a->is_plain == b->is_plain));
}

size_t format_max_block_bytes(const struct format *format)
{
    return tables[format->codec]->block_bytes(format).most;
}

bool format_allows_block_bytes(const struct format *format, size_t size)
{
    const struct byte_range range = tables[format->codec]->block_bytes(format);
    return size >= range.least && size <= range.most;
}

const char *codec_name(enum codec codec)
{
    return tables[codec]->name;
}

bool codec_from_name(const char *name, enum codec *codec)
{
    for (int i = 0; i < CODEC_COUNT; i++) {
        if (strcmp(name, tables[i]->name) != 0) continue;
        *codec = (enum codec)i;
        return true;
    }
    return false;
}
