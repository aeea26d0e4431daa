#include "dialect/aoo2/source/detector.h"

#include "base/numbers.h"

/* The wait between probes doubles from the first to the last: a running sink is found at once, and
 * an absent one costs little. */
static const double FIRST_PROBE_SECONDS = 0.05, LAST_PROBE_SECONDS = 1;

/* Every kind of sink sends something once a second while it plays, so probing resumes after this.
 */
static const double SILENT_SECONDS = 1.5;

/* The time that an AOO 2.0 sink has to answer a new stream before it is probed. */
static const double ANSWER_SECONDS = 0.3;

/* Only a packet that opens an exchange proves a change to AOO 2.0. Any other may be the end of an
 * exchange with a sink that has since been found to be an aoo~. */
bool aoo2_detector_is_evidence(const struct aoo2_detector *detector,
                               const struct aoo2_packet *packet)
{
    return detector->is_aoo2 || packet->verb == AOO2_ASK_START || packet->verb == AOO2_INVITE;
}

void aoo2_detector_note_answer(struct aoo2_detector *detector, bool is_aoo2, double now)
{
    *detector = (struct aoo2_detector){is_aoo2, .has_begun = true, .probe_at = now + SILENT_SECONDS,
                                       .has_been_heard = true};
}

/* A probe is an empty block of an unknown stream. A sink of the probe's dialect requests the
 * format, and shows its user nothing. Any other sink ignores it, and so does an aoo~ if it is
 * signed. */
static void send_probe(const struct aoo2_detector *detector, const struct aoo2_io *io, int32_t salt,
                       int rate_hz)
{
    const int32_t unknown_salt = salt ^ 1;
    if (detector->is_aoo2) {
        const struct message empty = {MESSAGE_DATA, io->far_end.id, io->context->id, unknown_salt,
                                      .data.measured_rate_hz = max_int(rate_hz, 1)};
        aoo2_io_send_untranslated(io->context, &io->far_end.address, &empty);
    } else {
        const struct aoo2_io in_osc = {io->context, io->far_end, AOO2_OSC};
        aoo2_io_send(&in_osc, (struct aoo2_packet){
                                  .verb = AOO2_DATA, .stream = unknown_salt, .is_signed = true});
    }
}

void aoo2_detector_probe_if_due(struct aoo2_detector *detector, const struct aoo2_io *io,
                                const struct message *message, int rate_hz)
{
    const double now = aoo2_io_seconds(io);
    detector->has_begun |= message->kind == MESSAGE_FORMAT;
    if (now < detector->probe_at || !detector->has_begun ||
        (message->kind != MESSAGE_DATA && message->kind != MESSAGE_FORMAT))
        return;

    /* AOO 2.0 is silent between streams, and prints a line for each probe. So at the start of a
     * stream it first gets time to answer. */
    if (detector->is_aoo2 && detector->has_been_heard && message->kind == MESSAGE_FORMAT) {
        detector->has_been_heard = false;
        detector->probe_at = now + ANSWER_SECONDS;
        return;
    }
    send_probe(detector, io, message->salt, rate_hz);
    detector->interval = clamp(2 * detector->interval, FIRST_PROBE_SECONDS, LAST_PROBE_SECONDS);
    detector->probe_at = now + detector->interval;
}
