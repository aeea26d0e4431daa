#include "dialect/rtp/payload_check.h"

#include "wire/rtp/text.h"

#include <stdlib.h>

/* One wrong timestamp makes two pairs doubtful, so it takes three to fail. PCM looks like Opus now
 * and then by chance, so it takes as many to pass again. */
enum { DOUBTS_TO_FAIL = 3, AGREEMENTS_AFTER_FAILING = 3 };

/* Timestamps may be rounded by this much. Opus packets last for multiples of 2.5 ms. */
enum { ROUNDING_FRAMES = 2, OPUS_STEP_FRAMES = 120 };

enum finding { AGREES, PAUSES, IS_DOUBTFUL, IS_ANOTHER_FORMAT };

/* Some senders take their timestamps from a clock, so a step may be off by this part of a packet.
 * Opus is never large enough to pass for PCM that way. */
enum { TIMESTAMP_ERROR_PARTS = 8 };

int payload_frames(const struct rtp_payload *payload, const struct logged_packet *packet)
{
    if (payload->codec == CODEC_OPUS) return packet->opus_frames;
    const size_t frame_bytes = rtp_frame_bytes(payload);
    return packet->size % frame_bytes ? 0 : (int)(packet->size / frame_bytes);
}

/* 0 unless all its frames could have the same size. */
static int bytes_per_frame(const struct logged_packet *packet, int64_t step)
{
    return step > 0 && packet->size % step == 0 ? (int)(packet->size / step) : 0;
}

static bool lasts_as_opus(const struct logged_packet *packet, int64_t step)
{
    return packet->opus_frames > 0 && llabs(step - packet->opus_frames) <= ROUNDING_FRAMES;
}

static enum finding examine_pcm(const struct logged_packet *packet, int frames, int64_t step,
                                bool ends_sound)
{
    if (step == frames) return AGREES;
    if (step > frames && ends_sound) return PAUSES;
    if (bytes_per_frame(packet, step)) return IS_ANOTHER_FORMAT;
    if (TIMESTAMP_ERROR_PARTS * llabs(step - frames) < frames) return AGREES;
    return lasts_as_opus(packet, step) ? IS_ANOTHER_FORMAT : IS_DOUBTFUL;
}

static enum finding examine_opus(const struct logged_packet *packet, int64_t step,
                                 bool is_confirmed)
{
    const int pcm_bytes = bytes_per_frame(packet, step);
    if (lasts_as_opus(packet, step) && (is_confirmed || pcm_bytes < 2)) return AGREES;
    if (pcm_bytes) return IS_ANOTHER_FORMAT;
    const int64_t gap = step - packet->opus_frames;
    if (gap < 0) return step >= 0 && gap >= -RTP_OPUS_SLACK_FRAMES ? AGREES : IS_DOUBTFUL;
    return (gap + ROUNDING_FRAMES) % OPUS_STEP_FRAMES <= 2 * ROUNDING_FRAMES ? PAUSES : IS_DOUBTFUL;
}

static void add_format(struct text_buffer *buffer, const char *name, int channels)
{
    text_buffer_printf(buffer, "%s with %d channel%s", name, channels, channels == 1 ? "" : "s");
}

/* Lists the formats that have frames of this size; those with the expected number of channels come
 * first. */
static void add_guesses(struct text_buffer *buffer, int frame_bytes, int told_channels)
{
    static const char *const NAMES[] = {"", "mu-law (ffmpeg's default without -c:a)", "L16", "L24"};
    int count = 0;
    for (int round = 0; round < 2; round++) {
        for (int width = 1; width <= 3; width++) {
            const int channels = frame_bytes / width;
            const bool is_expected = channels == told_channels;
            if (frame_bytes % width || is_expected != (round == 0)) continue;
            if (width == 1 && !is_expected && channels > 2) continue;
            text_buffer_printf(buffer, "%s", count++ ? ", or " : "it seems to be ");
            add_format(buffer, NAMES[width], channels);
        }
    }
    if (count == 0) text_buffer_printf(buffer, "it has %d bytes a frame", frame_bytes);
}

static void explain(struct payload_check *check, const struct rtp_payload *told,
                    const struct logged_packet *packet, int64_t step)
{
    struct text_buffer buffer = {0};
    text_buffer_printf(&buffer, "RTP muted: 'rtp' or the SDP gave ");
    add_format(&buffer, rtp_payload_name(told), told->channels);
    text_buffer_printf(&buffer, ", but ");
    if (bytes_per_frame(packet, step))
        add_guesses(&buffer, bytes_per_frame(packet, step), told->channels);
    else if (lasts_as_opus(packet, step))
        text_buffer_printf(&buffer, "it seems to be Opus; for that, send 'rtp opus'");
    else
        text_buffer_printf(
            &buffer, "its sizes and timestamps do not fit that; it seems to be another codec");
    text_copy(text_of(buffer.text), check->problem, sizeof check->problem);
}

static void note_agreement(struct payload_check *check)
{
    check->doubts = 0;
    if (check->is_confirmed) return;
    check->is_confirmed = !check->has_failed || ++check->agreements >= AGREEMENTS_AFTER_FAILING;
    if (check->is_confirmed) *check->problem = '\0';
}

enum payload_verdict payload_check_pair(struct payload_check *check, const struct rtp_payload *told,
                                        const struct logged_packet *first,
                                        const struct logged_packet *second)
{
    const int64_t step = (int32_t)(second->timestamp - first->timestamp);
    const int frames = payload_frames(told, first);
    const enum finding finding =
        frames == 0 ? IS_DOUBTFUL
        : told->codec == CODEC_OPUS
            ? examine_opus(first, step, check->is_confirmed)
            : examine_pcm(first, frames, step, second->has_marker && !first->has_marker);
    if (finding == AGREES) note_agreement(check);
    if (finding == AGREES) return PAYLOAD_AGREES;
    if (finding == PAUSES) return PAYLOAD_UNCLEAR;

    check->agreements = 0;
    check->doubts += check->doubts < DOUBTS_TO_FAIL;
    if (check->doubts == DOUBTS_TO_FAIL && !*check->problem) explain(check, told, first, step);
    if (finding == IS_DOUBTFUL && check->doubts < DOUBTS_TO_FAIL) return PAYLOAD_UNCLEAR;
    check->is_confirmed = false;
    check->has_failed = true;
    return PAYLOAD_WRONG;
}
