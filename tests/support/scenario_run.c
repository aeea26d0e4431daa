#include "support/scenario_run.h"

#include "base/numbers.h"
#include "dialect/rtp/rtp.h"
#include "stream/gateway.h"
#include "support/check.h"
#include "support/chord.h"
#include "wire/aoo2/packet.h"

#include <stdio.h>

enum { SOURCE_ID = 1, SINK_ID = 2 };
static const double MOST_CARD_PPM = 1e5;

/* Of plain audio, the tape takes two packets in a row this often. */
static const double TAPE_SECONDS = 0.05;

static const uint8_t *secret_of(int key)
{
    static uint8_t secrets[SCENARIO_KEYS][SEAL_SECRET_BYTES];
    static bool are_made;
    if (!are_made) assert_true(seal_derive_secret("open sesame", secrets[1]));
    are_made = true;
    return secrets[key];
}

static void give_key(struct scenario_run *run, enum end end)
{
    if (end == AT_SOURCE ? !run->mic : !run->speaker) return;
    struct local_endpoint *local_endpoint = end == AT_SOURCE
                                                ? source_local_endpoint(run->mic->source)
                                                : sink_local_endpoint(run->speaker->sink);
    if (run->keys[end] == 0) {
        assert_true(gateway_clear_key(local_endpoint));
        return;
    }
    struct seal_key key = {0};
    const uint64_t session = random_next(&run->world->random);
    memcpy(key.secret, secret_of(run->keys[end]), sizeof key.secret);
    memcpy(key.session, &session, sizeof session);
    assert_true(gateway_set_key(local_endpoint, &key));
}

static void describe_rtp(struct scenario_run *run)
{
    if (run->scenario->dialect != DIALECT_RTP || !run->speaker) return;
    const struct rtp_setting setting = {
        RTP_RECEIVE, .reception = {1, .payloads = {rtp_payload_for(&run->format, RTP_ANY_TYPE)}}};
    assert_true(gateway_configure_adapter(sink_local_endpoint(run->speaker->sink), DIALECT_RTP,
                                          &setting, sizeof setting));
}

static void start_source(struct scenario_run *run)
{
    const struct scenario *scenario = run->scenario;
    struct mic *mic = run->mic =
        mic_create(run->hosts[AT_SOURCE], SOURCE_ID, run->format, chord_signal());
    run->read_events[AT_SOURCE] = 0;
    mic->settings.fec_percent = scenario->fec_percent;
    mic->settings.adapt = scenario->adapt;
    source_configure(mic->source, &mic->settings);
    give_key(run, AT_SOURCE);
    struct endpoint sink = {run->hosts[AT_SINK]->address,
                            scenario->dialect == DIALECT_RTP ? ANY_ID : SINK_ID};
    sink.address.dialect = scenario->dialect;
    assert_null(source_add_sink(mic->source, &sink, true));
    source_start(mic->source, 0, NULL);
}

static void start_sink(struct scenario_run *run)
{
    run->speaker =
        speaker_create(run->hosts[AT_SINK], SINK_ID, run->format.channels, run->settings);
    run->read_events[AT_SINK] = 0;
    give_key(run, AT_SINK);
    describe_rtp(run);
}

static bool is_rtcp(const struct packet *packet)
{
    return packet->bytes[1] >= 200 && packet->bytes[1] <= 204;
}

/* Of a packet with audio; else -1. Dialects that cannot resend just count their packets. */
static int32_t seq_of(const struct scenario_run *run, const struct sending *sending)
{
    const struct packet *packet = sending->packet;
    const enum dialect_id dialect = run->scenario->dialect;
    if (sending->from != run->hosts[AT_SOURCE] || (dialect == DIALECT_RTP && is_rtcp(packet)))
        return -1;
    if (dialect == DIALECT_RTP || dialect == DIALECT_AOO1) return run->newest_seq + 1;
    if (dialect == DIALECT_AOO2) {
        struct aoo2_parsed parsed;
        const bool parses = aoo2_parse(packet->bytes, packet->size, &parsed) == WIRE_OK;
        return parses && parsed.packet.verb == AOO2_DATA ? parsed.packet.data.fragment.seq : -1;
    }
    uint8_t plain[MAX_PACKET_BYTES];
    struct wire_parsed opened;
    const struct message *message = sending->message;
    if (run->keys[AT_SOURCE] > 0 &&
        seal_open(secret_of(run->keys[AT_SOURCE]), packet->bytes, packet->size, plain) &&
        wire_parse(plain, packet->size - SEAL_OVERHEAD_BYTES, &opened) == WIRE_OK)
        message = &opened.message;
    return message && message->kind == MESSAGE_DATA ? message->data.fragment.seq : -1;
}

/* A block that was merely late may be resent too, and nobody would miss that copy. */
static bool is_resent(struct scenario_run *run, const struct sending *sending)
{
    const enum dialect_id dialect = run->scenario->dialect;
    if (!run->is_calm || dialect == DIALECT_RTP || dialect == DIALECT_AOO1) return false;
    const int32_t seq = seq_of(run, sending);
    run->highest_seq = max_int(run->highest_seq, seq);
    return seq < run->highest_seq;
}

/* The first packet only shows which blocks are new. */
static bool is_to_be_dropped(struct scenario_run *run, const struct sending *sending)
{
    const int32_t seq = seq_of(run, sending), newest = run->newest_seq;
    if (seq <= newest) return false;
    run->newest_seq = seq;
    if (newest < 0) return false;
    if (--run->blocks_to_drop == 0) run->newest_seq = -1;
    return true;
}

static void tape(struct scenario_run *run, const struct sending *sending)
{
    if (run->tape_count == TAPED_PACKETS) return;
    if (seq_of(run, sending) >= 0) {
        if (sending->seconds < run->taped_at + TAPE_SECONDS && run->tape_count % 2 == 0) return;
        run->taped_at = sending->seconds;
    }
    struct packet copy = *sending->packet;
    copy.bytes = memcpy(must_realloc(NULL, copy.size), copy.bytes, copy.size);
    run->tape[run->tape_count++] = (struct taped_packet){sending->from, copy};
}

static bool watch(void *context, const struct sending *sending)
{
    struct scenario_run *run = context;
    if (sending->packet->address.port != WORLD_PORT) { /* RTCP; a host has only one port */
        struct packet packet = *sending->packet;
        packet.address.port = WORLD_PORT;
        network_send(sending->from, &packet);
        return false;
    }
    if (run->is_replaying) return true;
    if (scenario_has(run->scenario, FAULT_REPLAY)) tape(run, sending);
    return is_resent(run, sending) || run->blocks_to_drop == 0 || !is_to_be_dropped(run, sending);
}

/* Runs of a few packets in their first order, from anywhere on the tape. */
static void replay(struct scenario_run *run, int packets)
{
    run->is_replaying = true;
    for (int i = 0; i < packets && run->tape_count > 0; i++) {
        if (++run->tape_place >= run->tape_count || world_random(run->world, 0, 1) < 0.2)
            run->tape_place = (int)world_random(run->world, 0, run->tape_count);
        network_send(run->tape[run->tape_place].from, &run->tape[run->tape_place].packet);
    }
    run->is_replaying = false;
}

static struct host_plan plan_host(const struct scenario *scenario, enum end end)
{
    struct host_plan plan = scenario->hosts[end];
    for (int i = 0; i < scenario->fault_count; i++) {
        const struct fault *fault = &scenario->faults[i];
        if (fault->kind != FAULT_UNEVEN_CALLS || fault->end != end || fault->is_off) continue;
        plan.tick_frames = plan.period_frames;
        plan.has_random_ticks = fault->amount == 0;
        if (fault->amount > 0) plan.other_tick_frames = plan.tick_frames - (int)fault->amount;
    }
    return plan;
}

struct scenario_run *scenario_run_create(const struct scenario *scenario)
{
    struct scenario_run *run = must_calloc(sizeof *run);
    run->scenario = scenario;
    run->world = world_create(scenario->seed, scenario->network);
    run->world->network.hook = watch;
    run->world->network.context = run;
    for (enum end end = AT_SOURCE; end <= AT_SINK; end++) {
        run->hosts[end] = host_create(run->world, plan_host(scenario, end));
        run->keys[end] = scenario->key;
    }
    run->format = scenario->format;
    run->delay_ms = scenario->network.delay_ms;
    run->settings = with_latency(scenario->latency_ms);
    run->settings.auto_latency = scenario->auto_latency;
    run->settings.sync = scenario->sync;
    run->settings.conceal = false;
    run->newest_seq = -1;
    return run;
}

void scenario_run_destroy(struct scenario_run *run)
{
    world_destroy(run->world);
    for (int i = 0; i < run->tape_count; i++) free((void *)run->tape[i].packet.bytes);
    free(run);
}

static void stop(struct scenario_run *run, enum end end)
{
    if (end == AT_SOURCE && run->mic) mic_destroy(run->mic), run->mic = NULL;
    if (end == AT_SINK && run->speaker) speaker_destroy(run->speaker), run->speaker = NULL;
}

static void begin_fault(struct scenario_run *run, const struct fault *fault)
{
    struct host *host = run->hosts[fault->end];
    switch (fault->kind) {
    case FAULT_LATE_CALLBACKS: host->plan.jitter_ms = fault->amount; break;
    case FAULT_XRUN: host_xrun(host, fault->seconds); break;
    case FAULT_AUDIO_STALL: host_stall_audio(host, fault->seconds); break;
    case FAULT_THREAD_STALL: host_stall_network(host, fault->seconds); break;
    case FAULT_RESTART: stop(run, fault->end); break;
    case FAULT_ROUTE: run->delay_ms = fault->amount; break;
    case FAULT_FORMAT:
        run->format = fault->format;
        if (run->mic) source_set_format(run->mic->source, &run->format);
        describe_rtp(run);
        break;
    case FAULT_LATENCY: run->settings.latency_ms = fault->amount; break;
    case FAULT_SYNC: run->settings.sync = (enum sync_mode)fault->amount; break;
    case FAULT_KEY:
        run->keys[fault->end] = (int)fault->amount;
        give_key(run, fault->end);
        break;
    default: break;
    }
    if ((fault->kind == FAULT_LATENCY || fault->kind == FAULT_SYNC) && run->speaker)
        sink_configure(run->speaker->sink, &run->settings);
}

/* Two changes of key may overlap, so both ends are given the one that ends last. */
static void end_fault(struct scenario_run *run, const struct fault *fault)
{
    for (enum end end = AT_SOURCE; fault->kind == FAULT_KEY && end <= AT_SINK; end++) {
        if (run->keys[end] == (int)fault->amount) continue;
        run->keys[end] = (int)fault->amount;
        give_key(run, end);
    }
}

/* What the faults make of the world in one step. */
struct effects {
    struct conditions out, back;
    double card_ppm[2];
    bool is_stopped[2];
};

static void add_effect(struct scenario_run *run, const struct fault *fault, bool is_active,
                       struct effects *effects)
{
    const double progress = is_active ? (run->world->now - fault->at) / fault->seconds : 1;
    struct conditions *out = &effects->out, *back = &effects->back;
    if (fault->kind <= FAULT_RATE_WANDER) /* a wander overshoots, and ends at its amount */
        effects->card_ppm[fault->end] += fault->amount * (progress + sin(2 * PI * progress));
    if (!is_active) return;
    switch (fault->kind) {
    case FAULT_RESTART: effects->is_stopped[fault->end] = true; break;
    case FAULT_LINK_STALL:
        out->stalled_until = back->stalled_until = fault->at + fault->seconds;
        break;
    case FAULT_LOSS:
        out->loss = back->loss = fault->amount;
        out->burst_packets = back->burst_packets = fault->end == AT_SINK ? 4 : 0;
        break;
    case FAULT_BLACKOUT:
        out->is_down = true;
        back->is_down |= fault->amount == 2;
        break;
    case FAULT_REORDERING:
        out->jitter_ms = back->jitter_ms = fault->amount;
        out->keeps_order = back->keeps_order = false;
        break;
    case FAULT_DUPLICATES: out->duplicates = back->duplicates = fault->amount; break;
    case FAULT_REPLAY: replay(run, (int)fault->amount); break;
    case FAULT_QUEUE: out->delay_ms += fault->amount * progress; break;
    default: break;
    }
}

static void apply_faults(struct scenario_run *run)
{
    const struct scenario *scenario = run->scenario;
    struct effects effects = {
        scenario->network, .card_ppm = {scenario->hosts[0].card_ppm, scenario->hosts[1].card_ppm}};
    effects.out.delay_ms = run->delay_ms;
    effects.back = effects.out;
    for (int i = 0; i < scenario->fault_count; i++) {
        const struct fault *fault = &scenario->faults[i];
        if (fault->is_off || run->world->now < fault->at) continue;
        if (run->states[i] == FAULT_AWAITED) {
            begin_fault(run, fault);
            run->states[i] = FAULT_ACTIVE;
        }
        if (run->states[i] == FAULT_ACTIVE && run->world->now >= fault->at + fault->seconds) {
            end_fault(run, fault);
            run->states[i] = FAULT_OVER;
        }
        add_effect(run, fault, run->states[i] == FAULT_ACTIVE, &effects);
    }
    route_between(run->hosts[AT_SOURCE], run->hosts[AT_SINK])->conditions = effects.out;
    route_between(run->hosts[AT_SINK], run->hosts[AT_SOURCE])->conditions = effects.back;
    for (int end = 0; end < 2; end++) {
        const double ppm = clamp(effects.card_ppm[end], -MOST_CARD_PPM, MOST_CARD_PPM);
        if (ppm != run->hosts[end]->plan.card_ppm) host_set_card_ppm(run->hosts[end], ppm);
    }
    if (!run->speaker && !effects.is_stopped[AT_SINK]) start_sink(run);
    if (!run->mic && !effects.is_stopped[AT_SOURCE]) start_source(run);
}

static void note_problems(struct scenario_run *run, const struct event_log *log, int *read)
{
    for (; *read < log->count; ++*read) {
        const struct event *event = log->entries[*read].event;
        if (event->kind != EVENT_PROBLEM) continue;
        run->problems++;
        snprintf(run->problem, sizeof run->problem, "%s", event->text);
    }
}

void scenario_run_step(struct scenario_run *run)
{
    apply_faults(run);
    world_run(run->world, RUN_STEP_SECONDS);
    if (run->mic) note_problems(run, &run->mic->log, &run->read_events[AT_SOURCE]);
    if (run->speaker) note_problems(run, &run->speaker->log, &run->read_events[AT_SINK]);
}
