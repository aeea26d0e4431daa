/* What the public header says of the library itself. Its numbers are fixed for good, and api/ casts
 * them to the core's, so the compiler is to tell if one of those moves. */
#include "aoo_tilde.h"
#include "node/node.h"
#include "peers/discovery_event.h"
#include "peers/rendezvous/bounds.h"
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
SAME(MAX_METADATA_BYTES);
SAME(MAX_CUE_BYTES);
SAME(MAX_PEER_MESSAGE_BYTES);
SAME(MAX_SDP_BYTES);
SAME_AS(ARRIVAL_VALUES, ARRIVAL_FIGURES);
SAME(ANY_ID);
SAME(CODEC_PCM);
SAME(CODEC_OPUS);
SAME(CODEC_NULL);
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

const char *aoot_version(void)
{
    return AOOT_VERSION;
}

double aoot_wall_seconds(void)
{
    const struct instant now = node_now();
    return now.seconds + now.wall_offset;
}
