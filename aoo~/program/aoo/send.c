/* aoo send */
#include "os/clock.h"
#include "program/aoo/commands.h"
#include "program/aoo/file/file_input.h"
#include "program/aoo/json.h"
#include "program/aoo/report.h"
#include "program/aoo/stream/streaming.h"
#include "program/aoo/stream_flags.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A file waits for its first target, and then so long for the others. */
static const double STRAGGLER_SECONDS = 3;

/* The stream's end takes a moment to reach the port's thread. No sink waits longer than the most.
 */
static const double LEAST_LINGER_SECONDS = 0.2, MOST_LINGER_SECONDS = 12;

struct send_job {
    struct streaming streaming;
    struct stream_flags stream;
    int protocol;
    const char *sdp_file, *sap_name;

    struct file_input input;
    bool lacks_key, can_send;
};

#define FIELD(name) offsetof(struct send_job, name)

static const int PROTOCOLS[] = {AOOT_PROTOCOL_AUTO, AOOT_PROTOCOL_AOO, AOOT_PROTOCOL_AOO2,
                                AOOT_PROTOCOL_AOO1};

static const struct flag PROTOCOL_FLAGS[] = {
    {"--protocol", "NAME", "auto, aoo, aoo2 or aoo1 (auto)", .type = FLAG_CHOICE, FIELD(protocol),
     .choices = "auto|aoo|aoo2|aoo1"},
    {"--sdp", "FILE", "describe the first rtp:// stream in this file", .type = FLAG_TEXT,
     FIELD(sdp_file)},
    {"--sap", "NAME", "announce that stream by SAP", .type = FLAG_TEXT, FIELD(sap_name)},
    {0},
};

static bool read_command_line(struct send_job *job, char *words[], int *status)
{
    struct streaming *streaming = &job->streaming;
    struct network_flags *network = &streaming->network;
    *network = NETWORK_FLAGS_DEFAULT;
    const struct command_line line = {
        .synopsis = "[--device DEVICE | --jack | --file FILE] [OPTION]... TARGET...",
        .description =
            "Sends audio to each TARGET. A file goes in real time, at its own rate and width.\n"
            "\n"
            "  HOST:PORT[/ID]          a sink (id 1), or a multicast group; IPv6 in brackets\n"
            "  HOST:PORT[/ID]+HOST     one sink by two paths, either of which may fail\n"
            "  NAME                    whoever is announced so, as 'aoo list' shows\n"
            "  rtp://HOST:PORT         a listener of RTP\n"
            "  [USER]@GROUP[/ID]       with --server: one peer, or all\n"
            "\n"
            "With --port, --announce or --server it needs no TARGET: sinks can invite it.\n",
        .examples = "  aoo send --file song.flac 192.168.1.20:9000\n"
                    "  aoo send --device USB --format opus --fec 25 'Stage left' 'Stage right'\n"
                    "  aoo send --jack --channels 8 --sdp hall.sdp rtp://239.1.2.3:5004\n"
                    "  aoo send --server example.org --group band --user anna @band\n"
                    "  ffmpeg -i talk.mp4 -f wav - | aoo send --file - '[fd00::20]:9000/2'\n",
        .most_operands = MAX_LISTED_WORDS,
        .groups = (const struct flag_group[]){{"Audio", AUDIO_FLAGS, &streaming->audio},
                                              {"Stream", FORMAT_FLAGS, &job->stream},
                                              {NULL, REPAIR_FLAGS, &job->stream},
                                              {NULL, PROTOCOL_FLAGS, job},
                                              {"Network", PORT_FLAGS, network},
                                              {NULL, ANNOUNCE_FLAGS, network},
                                              {NULL, INTERFACE_FLAGS, network},
                                              {NULL, PACKET_FLAGS, network},
                                              {NULL, PRIVACY_FLAGS, network},
                                              {"Internet", GROUP_FLAGS, &streaming->group},
                                              {0}},
    };
    struct word_list targets;
    if (!flags_read(&line, words, &targets, status) || !streaming_check(streaming, &targets))
        return false;
    const struct audio_flags *audio = &streaming->audio;
    const bool has_rtp = target_list_has(&streaming->targets, TARGET_RTP);
    if (targets.count == 0 && !network->port && !network->announce && !streaming->group.server)
        return report_error("TARGET is missing; see 'aoo send --help'");
    if (audio->file && (audio->channels || audio->rate_hz))
        return report_error("%s does not go with --file, which has its own",
                            audio->channels ? "--channels" : "--rate");
    if ((job->sdp_file || job->sap_name) && !has_rtp)
        return report_error("%s needs an rtp:// target", job->sdp_file ? "--sdp" : "--sap");
    if (has_rtp && (network->key_file || getenv("AOO_KEY")))
        return report_error("an rtp:// target cannot have a key");
    return stream_flags_check(&job->stream);
}

static bool write_sdp(aoot_object *source, const char *path)
{
    char text[4096];
    if (!report_unless_ok(aoot_source_get_sdp(source, NULL, text, sizeof text), "--sdp"))
        return false;
    FILE *file = fopen(path, "wb");
    const bool is_written = file && fputs(text, file) >= 0;
    return (file && fclose(file) == 0 && is_written) ||
           report_error("cannot write %s: %s", path, strerror(errno));
}

static bool set_up_stream(struct send_job *job)
{
    aoot_object *source = job->streaming.object;
    const int sample_bytes = job->input.reader ? job->input.reader->file.sample_bytes : 0;
    return stream_flags_apply(&job->stream, source, sample_bytes) &&
           report_unless_ok(aoot_set(source, AOOT_OPTION_PROTOCOL, PROTOCOLS[job->protocol]),
                            "--protocol") &&
           streaming_connect(&job->streaming) &&
           (!job->sdp_file || write_sdp(source, job->sdp_file)) &&
           (!job->sap_name ||
            report_unless_ok(aoot_source_announce_sap(source, job->sap_name), "--sap"));
}

/* Each answer to a request for the status has "not_started", behind any "no_key_yet". */
static void handle(void *user, const aoot_event *event)
{
    struct send_job *job = user;
    if (event->type != AOOT_EVENT_STATUS) return;
    if (strcmp(event->name, "no_key_yet") == 0) job->lacks_key = true;
    if (strcmp(event->name, "not_started") != 0) return;
    job->can_send = !job->lacks_key;
    job->lacks_key = false;
}

static void service(struct send_job *job, const char *remark)
{
    struct streaming *streaming = &job->streaming;
    struct display_state state = {audio_link_seconds(&streaming->link), streaming->audio.seconds,
                                  remark};
    if (job->input.reader) {
        const struct sound_file *file = &job->input.reader->file;
        const int64_t most = job->input.most_frames;
        state.seconds = (double)job->input.played_frames / file->rate_hz;
        if (file->frames > 0 && file->frames < most)
            state.total_seconds = (double)file->frames / file->rate_hz;
        file_input_service(&job->input);
    }
    streaming_service(streaming, state);
}

/* So that nobody misses the beginning of a file. False after a signal. */
static bool wait_for_sinks(struct send_job *job)
{
    const struct target_list *targets = &job->streaming.targets;
    const struct named_target *missing = target_list_missing(targets);
    if (missing) report_note("waiting for '%s'", missing->word);
    for (double latest = INFINITY; !job->can_send || (missing && clock_seconds() < latest);) {
        if (!job->can_send) aoot_request_status(job->streaming.object, true);
        if (!loop_wait()) return false;
        service(job, "waiting");
        missing = target_list_missing(targets);
        if (targets->match_count > 0) latest = fmin(latest, clock_seconds() + STRAGGLER_SECONDS);
    }
    if (missing) report_warning("'%s' is not there, and misses the beginning", missing->word);
    return true;
}

static void report_start(aoot_object *source)
{
    aoot_format format = {0};
    aoot_source_get_format(source, &format);
    report_note("the stream is %s", stream_format_text(&format).text);
    json_begin("sending");
    json_number("port", network_port_of(source));
    stream_format_json(&format);
    json_end();
}

/* Sinks may still ask for what they have lost. */
static void linger(struct send_job *job)
{
    const double began = clock_seconds();
    double has_stream = 1;
    while (has_stream != 0 && clock_seconds() < began + MOST_LINGER_SECONDS && loop_wait()) {
        service(job, "waiting for resend requests");
        if (clock_seconds() > began + LEAST_LINGER_SECONDS)
            aoot_get(job->streaming.object, AOOT_OPTION_HAS_STREAM, &has_stream);
    }
}

static bool stream(struct send_job *job)
{
    struct streaming *streaming = &job->streaming;
    const bool is_file = streaming->audio.file != NULL;
    if (is_file && !wait_for_sinks(job)) return true;
    job->input.may_play = true;
    if (!is_file && !report_unless_ok(aoot_source_start(streaming->object, 0, NULL), NULL))
        return false;
    report_start(streaming->object);
    loop_slow_down();

    while (!job->input.has_stopped && !streaming_is_over(streaming) && loop_wait())
        service(job, NULL);
    job->input.must_stop = true;
    if (!is_file) aoot_source_stop(streaming->object, 0);
    if (!device_is_lost(&streaming->device)) linger(job);
    json_begin("sent");
    if (is_file) json_number("frames", (double)job->input.played_frames);
    json_end();
    return true;
}

static bool run(struct send_job *job)
{
    struct streaming *streaming = &job->streaming;
    streaming->handle = handle;
    streaming->user = job;
    if (!streaming_create(streaming, true)) return false;
    if (streaming->audio.file) {
        if (!file_input_open(&job->input, &streaming->audio, &streaming->link)) return false;
        if (!job->input.thread) return true;
    } else if (!device_open(&streaming->device, &streaming->audio, &streaming->link)) {
        return false;
    }
    return set_up_stream(job) && stream(job);
}

int send_command(char *words[])
{
    static struct send_job job; /* too large for some systems' stacks */
    int status = STATUS_FAILED;
    if (!read_command_line(&job, words, &status)) return status;
    const bool has_run = run(&job), is_whole = file_input_close(&job.input);
    streaming_release(&job.streaming);
    return has_run && is_whole ? STATUS_DONE : STATUS_FAILED;
}
