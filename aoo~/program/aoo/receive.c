/* aoo receive */
#include "os/terminal.h"
#include "program/aoo/commands.h"
#include "program/aoo/file/file_output.h"
#include "program/aoo/file/pacer.h"
#include "program/aoo/json.h"
#include "program/aoo/report.h"
#include "program/aoo/rtp_input.h"
#include "program/aoo/stream/playout_flags.h"
#include "program/aoo/stream/streaming.h"

#include <stdio.h>
#include <string.h>

/* Nobody listens to a file as it is written, so it can wait for resends. */
enum { FILE_LATENCY_MS = 500 };

static const double INVITE_SECONDS = 2;

struct receive_job {
    struct streaming streaming;
    struct playout_flags playout;
    const char *description, *sap_name;
    struct word_list invited;
    int file_format; /* among the choices, or AOOT_AUTO */

    struct file_output output;
    bool has_failed, has_warned;
    double next_invite_seconds;
};

#define FIELD(name) offsetof(struct receive_job, name)

static const struct flag FILE_FLAGS[] = {
    {"--format", "NAME", "of the file: pcm16, pcm24 or float32 (the finest)", .type = FLAG_CHOICE,
     FIELD(file_format), .choices = "pcm16|pcm24|float32"},
    {"--overwrite", NULL, "replace the file if it exists", .type = FLAG_SWITCH,
     FIELD(output.overwrites)},
    {0},
};

static const struct flag SOURCE_FLAGS[] = {
    {"--invite", "SOURCE",
     "ask it to send: an address, name or peer, as for\n'aoo send'; may be repeated",
     .type = FLAG_LIST, FIELD(invited)},
    {"--sap", "NAME", "play the RTP stream that SAP announces by this name", .type = FLAG_TEXT,
     FIELD(sap_name)},
    {0},
};

static bool check_flags(const struct receive_job *job)
{
    const struct streaming *streaming = &job->streaming;
    const char *file = streaming->audio.file;
    const bool is_piped = file && strcmp(file, "-") == 0;
    if (job->description && job->sap_name)
        return report_error("--sap does not go with '%s'", job->description);
    if (!streaming->network.port && !job->description && !job->sap_name)
        return report_error("--port is missing; see 'aoo receive --help'");
    if (!streaming->network.port &&
        (job->invited.count || streaming->group.server || streaming->network.announce))
        return report_error("--invite, --announce and --server need --port");
    if (!file && (job->file_format != AOOT_AUTO || job->output.overwrites))
        return report_error("%s needs --file", job->output.overwrites ? "--overwrite" : "--format");
    if (is_piped && json_is_enabled())
        return report_error("--json and --file - both need standard output");
    if (is_piped && terminal_columns(stdout) > 0)
        return report_error("--file - needs a pipe, not a terminal");
    for (int i = 0; i < streaming->targets.count; i++) {
        const struct named_target *source = &streaming->targets.targets[i];
        if (source->kind == TARGET_RTP || source->path_count > 0 ||
            source->address.id == AOOT_ANY_ID)
            return report_error("--invite: '%s' cannot be invited", source->word);
    }
    return true;
}

static bool read_command_line(struct receive_job *job, char *words[], int *status)
{
    struct streaming *streaming = &job->streaming;
    struct network_flags *network = &streaming->network;
    *network = NETWORK_FLAGS_DEFAULT;
    job->file_format = AOOT_AUTO;
    const struct command_line line = {
        .synopsis = "[--device DEVICE | --jack | --file FILE] [OPTION]...\n"
                    "                   --port PORT | SDP-FILE | rtsp://URL",
        .description = "Plays the sum of all sources that send to the port, or an RTP stream.\n"
                       "A file begins with the first stream, and has its rate and channels.\n",
        .examples = "  aoo receive --port 9000\n"
                    "  aoo receive --port 9000 --latency auto --announce 'Stage left'\n"
                    "  aoo receive --port 9000 --jack --channels 8 --connect system\n"
                    "  aoo receive --file hall.wav --seconds 60 rtsp://192.168.1.7:8554/hall\n"
                    "  aoo receive --port 9000 --file - | ffmpeg -i - talk.mp3\n",
        .most_operands = 1,
        .groups = (const struct flag_group[]){{"Audio", AUDIO_FLAGS, &streaming->audio},
                                              {NULL, FILE_FLAGS, job},
                                              {"Timing", PLAYOUT_FLAGS, &job->playout},
                                              {"Network", PORT_FLAGS, network},
                                              {NULL, SOURCE_FLAGS, job},
                                              {NULL, ANNOUNCE_FLAGS, network},
                                              {NULL, MULTICAST_FLAGS, network},
                                              {NULL, INTERFACE_FLAGS, network},
                                              {NULL, PACKET_FLAGS, network},
                                              {NULL, PRIVACY_FLAGS, network},
                                              {"Internet", GROUP_FLAGS, &streaming->group},
                                              {0}},
    };
    struct word_list operands;
    if (!flags_read(&line, words, &operands, status)) return false;
    if (operands.count > 0) job->description = operands.words[0];
    job->output.sample_bytes = job->file_format == AOOT_AUTO ? 0 : 2 + job->file_format;
    return streaming_check(streaming, &job->invited) && check_flags(job);
}

/* Again and again, since a source may be off, or may restart and forget us. */
static void invite_silent_sources(struct receive_job *job)
{
    const struct streaming *streaming = &job->streaming;
    const struct target_list *targets = &streaming->targets;
    if (targets->match_count == 0 || !loop_is_due(&job->next_invite_seconds, INVITE_SECONDS))
        return;
    for (int i = 0; i < targets->match_count; i++) {
        const struct target_match *match = &targets->matches[i];
        const aoot_endpoint source = address_word_endpoint(&match->address);
        if (far_end_list_plays(&streaming->far_ends, &match->address)) continue;
        aoot_result result =
            source.user ? AOOT_OK : aoot_resolve(streaming->object, source.host, true);
        if (result == AOOT_PENDING) job->next_invite_seconds = 0;
        if (result == AOOT_OK) result = aoot_sink_invite(streaming->object, &source, NULL);
        if (result < AOOT_OK && !job->has_warned)
            report_warning("--invite %s: %s", match->target->word, aoot_error_message());
        job->has_warned |= result < AOOT_OK;
    }
}

static void handle(void *user, const aoot_event *event)
{
    struct receive_job *job = user;
    if (event->type == AOOT_EVENT_FORMAT && event->format.codec != AOOT_CODEC_NULL &&
        job->streaming.audio.file && !job->output.has_begun)
        job->has_failed = !file_output_begin(&job->output, &event->format);
}

static void play(struct receive_job *job)
{
    struct streaming *streaming = &job->streaming;
    const int port = network_port_of(streaming->object);
    if (port) report_note("listening on port %d, id %d", port, streaming->network.id);
    json_begin("listening");
    json_number("port", port);
    json_number("id", streaming->network.id);
    json_end();

    /* A file has to begin before its first stream plays, and RTSP is spoken by this loop. */
    if (!streaming->audio.file && !job->description) loop_slow_down();
    while (!job->has_failed && !streaming_is_over(streaming) && file_output_service(&job->output) &&
           loop_wait()) {
        const bool is_waiting = streaming->audio.file && !job->output.has_begun;
        invite_silent_sources(job);
        streaming_service(
            streaming, (struct display_state){is_waiting ? 0 : audio_link_seconds(&streaming->link),
                                              streaming->audio.seconds, NULL});
    }
    if (job->invited.count == 0) return;
    aoot_sink_uninvite(streaming->object, NULL);
    loop_wait(); /* for the port's thread to send that */
}

static bool run(struct receive_job *job)
{
    struct streaming *streaming = &job->streaming;
    const struct audio_flags *audio = &streaming->audio;
    streaming->handle = handle;
    streaming->user = job;
    if (audio->file && !job->playout.latency.is_given)
        job->playout.latency = (struct latency_flag){.is_given = true, .least_ms = FILE_LATENCY_MS};
    if (!streaming_create(streaming, false) ||
        !playout_flags_apply(&job->playout, streaming->object,
                             audio->file ? PACER_CATCH_UP_MS : 0) ||
        !rtp_input_open(streaming->object, job->description, job->sap_name) ||
        !streaming_connect(streaming) ||
        !(audio->file ? file_output_open(&job->output, audio, &streaming->link)
                      : device_open(&streaming->device, audio, &streaming->link)))
        return false;
    play(job);
    if (audio->file && !job->output.has_begun)
        report_note("no stream has come, so nothing is written");
    return !job->has_failed;
}

int receive_command(char *words[])
{
    static struct receive_job job; /* too large for some systems' stacks */
    int status = STATUS_FAILED;
    if (!read_command_line(&job, words, &status)) return status;
    const bool has_run = run(&job), is_whole = file_output_close(&job.output);
    streaming_release(&job.streaming);
    return has_run && is_whole ? STATUS_DONE : STATUS_FAILED;
}
