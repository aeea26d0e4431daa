/* A host's buffers in every layout and of any length, from a source to a sink in simulated time. */
#include "api/host_audio.h"
#include "support/meters.h"

enum { RATE = 48000, USUAL_FRAMES = 256, RECORDED_FRAMES = RATE, MOST_CHANNELS = 3 };
enum layout { APART, CONTIGUOUS, INTERLEAVED, LAYOUT_COUNT };

/* In turn; the source and the sink begin at different places. */
static const int CALL_FRAMES[] = {256, 1, 63, 1000, 64, 257, 2, 65, 255, 2048, 512, 7, 129};

struct end {
    struct demux demux;
    struct outbox outbox;
    struct address address;
    struct end *other;
    struct host_audio audio;
    enum layout layout;
    int calls, frames;
};

static struct instant now;

static void deliver(void *owner, const struct packet *packets, int count)
{
    const struct end *from = owner;
    for (int i = 0; i < count; i++)
        demux_receive(&from->other->demux,
                      &(struct packet){from->address, packets[i].size, packets[i].bytes}, now,
                      &from->other->outbox);
}

static void init_end(struct end *end, struct end *other, struct local_endpoint *local_endpoint,
                     uint16_t port, int channels)
{
    end->address = (struct address){.ip[15] = 1, .port = port};
    end->other = other;
    end->outbox.deliver = deliver;
    end->outbox.owner = end;
    assert_true(demux_add(&end->demux, local_endpoint));
    assert_true(host_audio_prepare(&end->audio, channels, USUAL_FRAMES));
}

static int next_frames(const struct end *end)
{
    return CALL_FRAMES[end->calls % COUNT_OF(CALL_FRAMES)];
}

/* Each piece has just its size, so that the sanitizer sees any access beyond it. */
struct call {
    float *pieces[MOST_CHANNELS], *channels[MOST_CHANNELS];
    size_t step; /* between two samples of a channel */
    struct host_buffers buffers;
};

static void begin_call(struct call *call, const struct end *end)
{
    const size_t channels = (size_t)end->audio.channels, frames = (size_t)next_frames(end);
    const bool is_interleaved = end->layout == INTERLEAVED;
    *call = (struct call){.step = is_interleaved ? channels : 1, .buffers.frames = (int)frames};
    if (end->layout != APART) call->pieces[0] = must_calloc(channels * frames * sizeof(float));
    for (size_t c = 0; c < channels; c++) {
        if (end->layout == APART)
            call->channels[c] = call->pieces[c] = must_calloc(frames * sizeof(float));
        else
            call->channels[c] = call->pieces[0] + (is_interleaved ? c : c * frames);
    }
    if (is_interleaved)
        call->buffers.interleaved = call->pieces[0];
    else
        call->buffers.channels = call->channels;

    /* A sink has to overwrite this. */
    for (size_t c = 0; c < channels; c++)
        for (size_t i = 0; i < frames; i++)
            call->channels[c][i * call->step] = noise_at((int)c, end->frames + (int64_t)i);
}

static void end_call(struct call *call, struct end *end)
{
    for (int c = 0; c < MOST_CHANNELS; c++) free(call->pieces[c]);
    end->frames += call->buffers.frames;
    end->calls++;
}

static float recording[RECORDED_FRAMES][MOST_CHANNELS];

static void record(const struct call *call, const struct end *end)
{
    for (int c = 0; c < end->audio.channels; c++)
        for (int i = 0; i < call->buffers.frames && end->frames + i < RECORDED_FRAMES; i++)
            recording[end->frames + i][c] = call->channels[c][(size_t)i * call->step];
}

static void run(struct end *sender, struct source *source, struct end *receiver, struct sink *sink)
{
    while (receiver->frames < RECORDED_FRAMES) {
        const bool is_sender_first =
            sender->frames + next_frames(sender) <= receiver->frames + next_frames(receiver);
        struct end *end = is_sender_first ? sender : receiver;
        now.seconds = 1 + (double)(end->frames + next_frames(end)) / RATE;
        struct call call;
        begin_call(&call, end);
        if (end == sender) {
            host_audio_capture(&end->audio, source, call.buffers, now.seconds);
        } else {
            host_audio_render(&end->audio, sink, call.buffers, now.seconds);
            record(&call, end);
        }
        end_call(&call, end);
        demux_service(&sender->demux, now, &sender->outbox);
        demux_service(&receiver->demux, now, &receiver->outbox);
    }
}

static void play(enum layout sender_layout, enum layout receiver_layout, int channels)
{
    const struct format format = pcm_format(channels, RATE, 64, PCM_FLOAT32);
    struct source_settings source_settings = SOURCE_DEFAULTS;
    struct sink_settings sink_settings = with_latency(120);
    source_settings.dynamic_resampling = sink_settings.dynamic_resampling = false;
    struct source *source = source_create(&format, 1);
    struct sink *sink = sink_create(&sink_settings, RATE, 2);
    source_configure(source, &source_settings);
    assert_true(source_prepare(source, RATE, channels, USUAL_FRAMES));

    struct end *ends = must_calloc(2 * sizeof *ends), *sender = ends, *receiver = ends + 1;
    init_end(sender, receiver, source_local_endpoint(source), 1, channels);
    init_end(receiver, sender, sink_local_endpoint(sink), 2, channels);
    sender->layout = sender_layout;
    receiver->layout = receiver_layout;
    receiver->calls = 5;
    assert_null(source_add_sink(source, &(struct endpoint){receiver->address, 0}, true));
    source_start(source, 0, NULL);
    run(sender, source, receiver, sink);

    assert_int_equal(source_captured_frames(source), sender->frames);
    assert_int_equal(sink_rendered_frames(sink), receiver->frames);
    source_destroy(source);
    sink_destroy(sink);
    host_audio_release(&sender->audio);
    host_audio_release(&receiver->audio);
    free(ends);
}

static int count_wrong_samples(int channels, int delay, int first, int end)
{
    int wrong = 0;
    for (int i = first; i < end; i++)
        for (int c = 0; c < channels; c++) wrong += recording[i][c] != noise_at(c, i - delay);
    return wrong;
}

TEST(noise_arrives_bit_for_bit)
{
    enum { SILENT_FRAMES = RATE / 20, JUDGED_FROM = RATE / 3, COMPARED_FRAMES = 8 };
    for (int channels = 1; channels <= MOST_CHANNELS; channels += 2) {
        for (int layouts = 0; layouts < LAYOUT_COUNT * LAYOUT_COUNT; layouts++) {
            check_case("%d channels, layouts %d", channels, layouts);
            play((enum layout)(layouts / LAYOUT_COUNT), (enum layout)(layouts % LAYOUT_COUNT),
                 channels);
            for (int i = 0; i < SILENT_FRAMES; i++)
                for (int c = 0; c < channels; c++) assert_near(recording[i][c], 0, 0);

            int delay = SILENT_FRAMES;
            while (delay < JUDGED_FROM &&
                   count_wrong_samples(channels, delay, JUDGED_FROM, JUDGED_FROM + COMPARED_FRAMES))
                delay++;
            assert_near(count_wrong_samples(channels, delay, JUDGED_FROM, RECORDED_FRAMES), 0, 0);
        }
    }
}

RUN_TESTS(cmocka_unit_test(noise_arrives_bit_for_bit))
