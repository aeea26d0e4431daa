/* The stream with which a check loads one direction: how large it is, and what to take in its place
 * on a path that is too narrow. Pure functions. */
#pragma once

#include "aoo_tilde.h"

enum {
    PACKET_HEADER_BYTES = 92, /* of our protocol, UDP and IPv4 */
    USUAL_PACKET_BYTES = 1200,
    MAX_CHECK_SECONDS = 600,
    MAX_CHECK_PACKETS = 1 << 22
};

struct check_load {
    aoot_format format; /* with no field left to its default */
    double opus_kbits;  /* 0 for PCM */
};

static inline double check_load_block_seconds(const struct check_load *load)
{
    return (double)load->format.block_frames / load->format.rate_hz;
}

/* These two are for packets of the usual size. The rate includes their headers. */
double check_load_packets_per_second(const struct check_load *load);
double check_load_kbits(const struct check_load *load);

/* From a sample's capture until its block can be sent and decoded. */
double check_load_delay_ms(const struct check_load *load);

/* The best stream with the same channels that leaves a link of this rate some room. False if there
 * is none. */
bool check_load_fit(const struct check_load *load, double link_kbits, struct check_load *smaller);
