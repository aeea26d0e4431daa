/* The limits that all layers share. A size or count from a packet is checked against these before
 * anything is allocated for it. docs/reference.md lists them for users. */
#pragma once

enum {
    MAX_CHANNELS = 256,
    MIN_RATE_HZ = 1000,
    MAX_RATE_HZ = 384000,
    MAX_BLOCK_FRAMES = 8192,
    MAX_BLOCK_BYTES = 1 << 20,
    MAX_LATENCY_MS = 10000,
    MAX_HISTORY_MS = 10000,
    MAX_FAR_ENDS = 256, /* sources at a sink; sinks of a source */
    MAX_SINK_PATHS = 4, /* from a source to one sink */
    MAX_SINK_BYTES = 256 << 20,
    MAX_REDUNDANCY = 16,
    MAX_GAIN = 1000,
    MAX_FEC_PERCENT = 400,

    MAX_PACKET_BYTES = 4096,     /* that we send: the older implementations read no more */
    DEFAULT_PACKET_BYTES = 1200, /* with its headers, within IPv6's least MTU of 1280 */
    LEAST_MTU_BYTES = 512,       /* of payload: IPv4 promises 548, and a relay takes some of that */
    MIN_SOURCE_PACKET_BYTES = 146, /* these two are the least that AOO 2.0's `packetsize` takes */
    MIN_SINK_PACKET_BYTES = 101,
    MAX_FRAGMENTS = 16384, /* of one block */

    MAX_NAME_BYTES = 255, /* of an announced name, a group, a user or a password */
    MAX_CUE_BYTES = 65535,
    MAX_METADATA_BYTES = 3072, /* it shares one packet with a format or an invitation */
};
