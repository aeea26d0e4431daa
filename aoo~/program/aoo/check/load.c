#include "program/aoo/check/load.h"

#include <math.h>

/* The rest of the link is for resending, and for a quarter of repair packets. */
static const double USABLE_SHARE = 0.75;

enum { FRAGMENT_BYTES = USUAL_PACKET_BYTES - 80, LONGEST_PCM_BLOCK_FRAMES = 256 };

/* In kbit/s for a channel. Below the second, longer blocks are worth their delay. */
static const double BEST_OPUS_KBITS = 112, GOOD_OPUS_KBITS = 32, LEAST_OPUS_KBITS = 8;
enum { OPUS_RATE_HZ = 48000, OPUS_BLOCK_FRAMES = 480, LONGEST_OPUS_BLOCK_FRAMES = 1920 };
static const double OPUS_DELAY_MS = 6.5, LOW_OPUS_DELAY_MS = 2.5;

static double block_bytes(const struct check_load *load)
{
    const aoot_format *format = &load->format;
    if (format->codec == AOOT_CODEC_OPUS)
        return 125 * load->opus_kbits * check_load_block_seconds(load);
    return (double)format->block_frames * format->channels * format->sample_bytes;
}

double check_load_packets_per_second(const struct check_load *load)
{
    return ceil(block_bytes(load) / FRAGMENT_BYTES) / check_load_block_seconds(load);
}

double check_load_kbits(const struct check_load *load)
{
    return (block_bytes(load) / check_load_block_seconds(load) +
            PACKET_HEADER_BYTES * check_load_packets_per_second(load)) /
           125;
}

double check_load_delay_ms(const struct check_load *load)
{
    const double block_ms = 1e3 * check_load_block_seconds(load);
    if (load->format.codec != AOOT_CODEC_OPUS) return block_ms;
    const bool is_low = load->format.opus_application == AOOT_OPUS_LOW_DELAY;
    return block_ms + (is_low ? LOW_OPUS_DELAY_MS : OPUS_DELAY_MS);
}

/* Longer blocks save headers, and come before fewer bits. */
static bool fit_pcm(const struct check_load *load, double kbits, struct check_load *smaller)
{
    *smaller = *load;
    aoot_format *format = &smaller->format;
    for (int bytes = format->sample_bytes > 3 ? 3 : format->sample_bytes; bytes >= 2; bytes--) {
        format->sample_bytes = bytes;
        format->block_frames = load->format.block_frames;
        while (check_load_kbits(smaller) > kbits &&
               2 * format->block_frames <= LONGEST_PCM_BLOCK_FRAMES)
            format->block_frames *= 2;
        if (check_load_kbits(smaller) <= kbits) return true;
    }
    return false;
}

static bool fit_opus(const struct check_load *load, double kbits, struct check_load *smaller)
{
    const int channels = load->format.channels;
    *smaller = (struct check_load){.format = {.codec = AOOT_CODEC_OPUS,
                                              .channels = channels,
                                              .rate_hz = OPUS_RATE_HZ,
                                              .opus_application = load->format.opus_application}};
    for (int frames = OPUS_BLOCK_FRAMES; frames <= LONGEST_OPUS_BLOCK_FRAMES; frames *= 2) {
        smaller->format.block_frames = frames;
        smaller->opus_kbits = BEST_OPUS_KBITS * channels;
        while (smaller->opus_kbits > 0 && check_load_kbits(smaller) > kbits)
            smaller->opus_kbits -= 4 * channels;
        if (smaller->opus_kbits >= GOOD_OPUS_KBITS * channels) return true;
    }
    return smaller->opus_kbits >= LEAST_OPUS_KBITS * channels;
}

bool check_load_fit(const struct check_load *load, double link_kbits, struct check_load *smaller)
{
    const double kbits = USABLE_SHARE * fmin(link_kbits, check_load_kbits(load));
    return (load->format.codec == AOOT_CODEC_PCM && fit_pcm(load, kbits, smaller)) ||
           fit_opus(load, kbits, smaller);
}
