/* What the public header says of the library itself. Its numbers are fixed for good, and api/ casts
 * them to the core's, so the compiler is to tell if one of those moves. */
#include "aoo_tilde.h"
#include "node/node.h"
#include "peers/discovery_event.h"
#include "peers/rendezvous/bounds.h"
#include "stream/gateway.h"
#include "stream/sink.h"
#include "stream/source.h"
#include "wire/rtp/sdp.h"

#define SAME(name) _Static_assert((int)AOOT_##name == (int)(name), #name)
#define SAME_AS(public, inner) _Static_assert((int)AOOT_##public == (int)(inner), #inner)

SAME(MAX_CHANNELS);
SAME(MIN_RATE_HZ);
SAME(MAX_RATE_HZ);
SAME(MAX_BLOCK_FRAMES);
SAME(MAX_NAME_BYTES);
SAME_AS(MAX_SUBNETS, MAX_ALLOWED_SUBNETS);
SAME(MAX_METADATA_BYTES);
SAME(MAX_CUE_BYTES);
SAME(MAX_PEER_MESSAGE_BYTES);
SAME(MAX_SDP_BYTES);
SAME_AS(ARRIVAL_VALUES, ARRIVAL_FIGURES);
SAME(ANY_ID);
SAME(CODEC_PCM);
SAME(CODEC_OPUS);
SAME(CODEC_NULL);
SAME(DATA_RAW);
SAME(DATA_TEXT);
SAME(DATA_OSC);
SAME(DATA_MIDI);
SAME(DATA_FUDI);
SAME(DATA_JSON);
SAME(DATA_XML);
SAME(DATA_FLOAT32);
SAME(DATA_FLOAT64);
SAME(DATA_INT16);
SAME(DATA_INT32);
SAME(DATA_INT64);
SAME(DATA_USER);
SAME_AS(OPUS_AUDIO, OPUS_MODE_AUDIO);
SAME_AS(OPUS_VOIP, OPUS_MODE_VOIP);
SAME_AS(OPUS_LOW_DELAY, OPUS_MODE_LOW_DELAY);
SAME_AS(SIGNAL_AUTO, OPUS_CONTENT_AUTO);
SAME_AS(SIGNAL_VOICE, OPUS_CONTENT_VOICE);
SAME_AS(SIGNAL_MUSIC, OPUS_CONTENT_MUSIC);
SAME_AS(RESAMPLER_HOLD, RESAMPLE_HOLD);
SAME_AS(RESAMPLER_LINEAR, RESAMPLE_LINEAR);
SAME_AS(RESAMPLER_CUBIC, RESAMPLE_CUBIC);
SAME_AS(RESAMPLER_SINC, RESAMPLE_SINC);
SAME(MIX_SUM);
SAME(MIX_AVERAGE);
SAME(DEGRADE_RESOLUTION);
SAME(DEGRADE_WIDTH);
SAME(SYNC_OFF);
SAME(SYNC_MEASURED);
SAME(SYNC_WALL_CLOCK);
SAME_AS(PROTOCOL_AOO, DIALECT_AOO);
SAME_AS(PROTOCOL_AUTO, DIALECT_AUTO);
SAME_AS(PROTOCOL_AOO2, DIALECT_AOO2);
SAME_AS(PROTOCOL_AOO1, DIALECT_AOO1);
SAME_AS(PROTOCOL_RTP, DIALECT_RTP);
SAME(STATE_INACTIVE);
SAME(STATE_PLAYING);
SAME(STATE_BUFFERING);
SAME_AS(AUTO, HISTORY_AS_NEEDED);
SAME_AS(AUTO, ROUTE_AS_SENT);
SAME_AS(AUTO, RTP_ANY_TYPE);

/* Options and event types are numbered by their order, so a new one goes at the end of its group.
 * These were the last of each in version 1.0, and would move if one were put in between. */
#define FIXED(name, number) _Static_assert(AOOT_##name == (number), #name)

FIXED(OPTION_MALFORMED_PACKETS, 5);
FIXED(OPTION_DLL_BANDWIDTH_HZ, 107);
FIXED(OPTION_RTP_PAYLOAD_TYPE, 215);
FIXED(OPTION_RESEND_INTERVAL_MS, 309);
FIXED(OPTION_ROUTE, 403);
FIXED(EVENT_HINT, 2);
FIXED(EVENT_SINK_LOST, 109);
FIXED(EVENT_PATH, 203);
FIXED(EVENT_SAP_LOST, 317);
FIXED(EVENT_PEER_MESSAGE, 411);

const char *aoot_version(void)
{
    return AOOT_VERSION;
}

double aoot_steady_seconds(void)
{
    return node_seconds();
}

double aoot_wall_seconds(void)
{
    const struct instant now = node_now();
    return now.seconds + now.wall_offset;
}
