#include "program/aoo/check/check_end.h"

#include "os/clock.h"
#include "os/process.h"
#include "program/aoo/loop.h"
#include "program/aoo/printable.h"
#include "program/aoo/report.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double STEP_SECONDS = 0.02, STATUS_SECONDS = 2, PING_MS = 100;

/* What the generator makes up for after a stall of this machine. */
static const double SOURCE_QUEUE_MS = 2000;

/* A thin stream of packets that fill an Ethernet frame, for the library's MTU search to work on. */
static const struct check_load MTU_PROBE = {
    .format = {AOOT_CODEC_PCM, .channels = 1, .block_frames = 736, .rate_hz = 4000, 2}};
static const double MTU_SEARCH_SECONDS = 4, MTU_SEARCH_TRIPS = 6, LONGEST_TRIP_SECONDS = 1;
enum { ETHERNET_IPV4_BYTES = 1472, ETHERNET_IPV6_BYTES = 1452 };

static bool set_up_streams(struct check_end *end, const struct network_flags *flags)
{
    struct network_flags own = *flags;
    own.id = CHECK_ID;
    if (!report_unless_ok(aoot_source_create(&end->source, 48000, 1, GENERATOR_FRAMES), NULL) ||
        !report_unless_ok(aoot_sink_create(&end->sink, 48000, 0, GENERATOR_FRAMES), NULL))
        return false;
    aoot_set(end->source, AOOT_OPTION_PROTOCOL, AOOT_PROTOCOL_AOO);
    aoot_set(end->source, AOOT_OPTION_AUTO_INVITE, 0);
    aoot_set(end->source, AOOT_OPTION_PING_MS, 0);
    aoot_set(end->source, AOOT_OPTION_QUEUE_MS, SOURCE_QUEUE_MS);
    aoot_set(end->sink, AOOT_OPTION_RESEND, 0);
    if (!network_flags_apply(&own, end->source)) return false;
    own.port = network_port_of(end->source);
    return network_flags_apply(&own, end->sink);
}

static bool set_up_knock(struct check_end *end, const struct network_flags *flags, bool is_listener)
{
    const aoot_result result = is_listener
                                   ? aoot_source_create(&end->knock, 48000, 0, GENERATOR_FRAMES)
                                   : aoot_sink_create(&end->knock, 48000, 0, GENERATOR_FRAMES);
    if (!report_unless_ok(result, NULL)) return false;
    if (is_listener) aoot_set(end->knock, AOOT_OPTION_AUTO_INVITE, 0);
    aoot_set(end->knock, AOOT_OPTION_PING_MS, 0);
    return report_unless_ok(aoot_allow(end->knock, flags->allow.words, flags->allow.count), NULL) &&
           report_unless_ok(aoot_bind(end->knock, network_port_of(end->source), KNOCK_ID), NULL);
}

struct check_end *check_end_create(const struct network_flags *flags, bool is_listener)
{
    struct check_end *end = calloc(1, sizeof *end);
    if (!end) report_error("out of memory");
    if (end && set_up_streams(end, flags) && set_up_knock(end, flags, is_listener)) {
        end->generator.source = end->source;
        return end;
    }
    check_end_destroy(end);
    return NULL;
}

void check_end_destroy(struct check_end *end)
{
    if (!end) return;
    aoot_destroy(end->knock);
    aoot_destroy(end->sink);
    aoot_destroy(end->source);
    packet_trace_release(&end->trace);
    free(end);
}

static void take_invitation(struct check_end *end, const aoot_event *event)
{
    struct signalling_message message;
    aoot_source_answer_invite(end->source, &event->endpoint, false);
    if (event->endpoint.id == CHECK_ID &&
        signalling_read(event->data.bytes, event->data.size, &message))
        end->handle(end->user, &event->endpoint, &message);
    if (!address_word_is(&end->peer, &event->endpoint))
        aoot_source_remove_sink(end->source, &event->endpoint);
}

static void take_round_trip(struct check_end *end, double ms)
{
    const double share = load_generator_sent_seconds(&end->generator) / end->seconds;
    end->least_trip_ms = fmin(end->least_trip_ms, fmax(ms, 0));
    if (end->generator.state != GENERATOR_SENDING) return;
    if (share < 0.25) end->early_trip_ms = fmin(end->early_trip_ms, ms);
    if (share > 0.75) end->late_trip_ms = fmin(end->late_trip_ms, ms);
}

static void take_source_event(void *user, const aoot_event *event)
{
    enum { NETWORK_ROUND_TRIP = 2 };
    struct check_end *end = user;
    if (event->type == AOOT_EVENT_INVITE) take_invitation(end, event);
    if (!address_word_is(&end->peer, &event->endpoint)) return;
    if (event->type == AOOT_EVENT_PING) {
        end->heard_at = clock_seconds();
        take_round_trip(end, event->values[NETWORK_ROUND_TRIP]);
    }
    if (event->type == AOOT_EVENT_STAT && strcmp(event->name, "packet_bytes") == 0)
        end->packet_bytes = (int)event->values[0];
}

static bool is_expected(const struct check_end *end, const aoot_event *event)
{
    const aoot_format *format = &end->incoming.format;
    return end->is_tracing && address_word_is(&end->peer, &event->endpoint) &&
           event->format.codec == format->codec && event->format.rate_hz == format->rate_hz &&
           event->format.block_frames == format->block_frames;
}

/* The far end hears nothing, so only this end can tell the cause. */
static void take_status(struct check_end *end, const aoot_event *event)
{
    if (strcmp(event->name, "not_allowed") != 0 || !end->awaits_status) return;
    end->awaits_status = false;
    if (address_word_is(&end->turned_away, &event->endpoint)) return;
    end->turned_away = address_word_of(&event->endpoint);
    report_warning("%s is turned away: --allow does not list it",
                   printable_address(&event->endpoint).text);
}

static void take_sink_event(void *user, const aoot_event *event)
{
    struct check_end *end = user;
    end->acknowledgements += event->type == AOOT_EVENT_INVITE_DECLINED;
    if (event->type == AOOT_EVENT_STATUS) take_status(end, event);
    if (event->type != AOOT_EVENT_ARRIVALS || !is_expected(end, event)) return;
    end->heard_at = clock_seconds();
    end->received_packets += event->value_count / AOOT_ARRIVAL_VALUES;
    for (int i = 0; i < event->value_count; i += AOOT_ARRIVAL_VALUES)
        end->lacks_memory |= !packet_trace_add(&end->trace, event->values + i);
}

static void take_knock_event(void *user, const aoot_event *event)
{
    struct check_end *end = user;
    end->knock_acknowledgements += event->type == AOOT_EVENT_INVITE_DECLINED;
    if (event->type != AOOT_EVENT_INVITE) return;
    aoot_source_answer_invite(end->knock, &event->endpoint, false);
    aoot_source_remove_sink(end->knock, &event->endpoint);
}

bool check_end_step(struct check_end *end)
{
    const bool is_idle = end->generator.state == GENERATOR_OFF;
    if (!is_idle) load_generator_run(&end->generator, STEP_SECONDS);
    const bool goes_on = is_idle || process_is_asked_to_end() ? loop_wait() : true;
    if (end->generator.state == GENERATOR_SENDING && end->seeks_mtu)
        aoot_request_stats(end->source);
    if (is_idle && loop_is_due(&end->status_at, STATUS_SECONDS))
        end->awaits_status = aoot_request_status(end->sink, false) == AOOT_OK;
    loop_take_events(end->sink, take_sink_event, end);
    loop_take_events(end->source, take_source_event, end);
    loop_take_events(end->knock, take_knock_event, end);
    return goes_on;
}

void check_end_send(struct check_end *end, const aoot_endpoint *to,
                    const struct signalling_message *message)
{
    uint8_t bytes[SIGNALLING_BYTES];
    const aoot_data data = {AOOT_DATA_RAW, signalling_write(message, bytes), bytes};
    aoot_sink_invite(end->sink, to, &data);
}

void check_end_trust_peer(struct check_end *end)
{
    const aoot_endpoint peer = address_word_endpoint(&end->peer);
    end->heard_at = clock_seconds();
    end->least_trip_ms = INFINITY;
    aoot_set(end->source, AOOT_OPTION_PING_MS, PING_MS);
    aoot_set(end->sink, AOOT_OPTION_ARRIVALS, 1);
    aoot_set_for(end->source, &peer, AOOT_OPTION_ACTIVE, 1);
}

void check_end_drop_peer(struct check_end *end)
{
    load_generator_stop(&end->generator);
    aoot_source_remove_sink(end->source, NULL);
    aoot_set(end->source, AOOT_OPTION_PING_MS, 0);
    aoot_set(end->sink, AOOT_OPTION_ARRIVALS, 0);
    packet_trace_release(&end->trace);
    end->peer = (struct address_word){0};
    end->is_tracing = false;
}

struct check_round check_end_first_round(double trip_seconds)
{
    return (struct check_round){MTU_PROBE, MTU_PROBE,
                                MTU_SEARCH_SECONDS +
                                    MTU_SEARCH_TRIPS * fmin(trip_seconds, LONGEST_TRIP_SECONDS)};
}

void check_end_expect(struct check_end *end, const struct check_load *load, double seconds)
{
    packet_trace_begin(&end->trace, check_load_block_seconds(load), seconds);
    end->incoming = *load;
    end->is_tracing = true;
    end->lacks_memory = false;
    end->received_packets = 0;
    end->seconds = seconds;
    end->early_trip_ms = end->late_trip_ms = INFINITY;
}

aoot_result check_end_start(struct check_end *end, int round, const struct check_load *load)
{
    end->seeks_mtu = round == 0;
    if (end->seeks_mtu)
        end->packet_bytes = strchr(end->peer.host, ':') ? ETHERNET_IPV6_BYTES : ETHERNET_IPV4_BYTES;
    aoot_set(end->source, AOOT_OPTION_PACKET_BYTES,
             end->seeks_mtu ? end->packet_bytes : fmin(end->packet_bytes, USUAL_PACKET_BYTES));
    return load_generator_start(&end->generator, load, end->seconds);
}

struct sent_summary check_end_stop(struct check_end *end)
{
    struct load_generator *generator = &end->generator;
    load_generator_stop(generator);
    struct sent_summary summary = {load_generator_sent_seconds(generator), end->packet_bytes,
                                   generator->stalls};
    for (int i = 0; i < own_stalls_listed(&summary.stalls); i++)
        summary.stalls.listed[i].at -= generator->began_at;
    return summary;
}

bool check_end_analyse(struct check_end *end, const struct sent_summary *peers,
                       struct path_findings *findings)
{
    end->is_tracing = false;
    *findings = (struct path_findings){0};
    if (end->lacks_memory) return report_error("out of memory");
    if (end->trace.count == 0) return true;
    packet_trace_end(&end->trace, peers->seconds);
    packet_trace_discount(&end->trace, &peers->stalls, &end->generator.stalls);
    const double rise_ms = end->late_trip_ms - end->early_trip_ms;
    return path_findings_of(&end->trace, isfinite(rise_ms) ? rise_ms / 1e3 : 0, findings) ||
           report_error("out of memory");
}

bool check_end_advise(const struct check_end *end, const struct advice_conditions *conditions,
                      struct direction_result *result)
{
    result->advice = (struct path_advice){0};
    return result->findings.packets == 0 ||
           path_advice_of(&end->trace, &result->findings, &end->incoming, conditions,
                          &result->advice) ||
           report_error("out of memory");
}
