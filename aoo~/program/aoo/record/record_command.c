/* aoo record: runs a recorder from the start of a take to its end. */
#include "os/clock.h"
#include "os/error.h"
#include "os/output_file.h"
#include "os/process.h"
#include "program/aoo/commands.h"
#include "program/aoo/json.h"
#include "program/aoo/loop.h"
#include "program/aoo/record/ensemble_players.h"
#include "program/aoo/record/record_flags.h"
#include "program/aoo/record/take_files.h"
#include "program/aoo/report.h"
#include "program/aoo/rtp_input.h"

#include <math.h>
#include <stdlib.h>

static const double STATUS_SECONDS = 0.2, LOW_DISK_SECONDS = 600;

/* Files are filled with silence up to this long before the present. */
static const double SILENCE_LAG_SECONDS = 0.3;

/* Pings tell two players of one name from one who has come back. */
static const double ENSEMBLE_PING_MS = 100;

/* For an uninvitation to leave. */
static const double PARTING_SECONDS = 0.05;

/* For the sockets, beside the files. */
enum { OTHER_DESCRIPTORS = 32 };

struct take {
    struct record_flags flags;
    aoot_object *recorder, *client;
    aoot_object *port_holder; /* only a source can ask for a free port */
    struct take_files files;
    struct ensemble_players players;
    double began_at;
    double seconds; /* INFINITY until the end is known */
    bool has_ended, has_warned_of_disk, has_warned_of_stranger;
};

static void take_track_event(struct take *take, const aoot_event *event)
{
    const bool is_ensemble = take->flags.is_ensemble;
    const char *player =
        is_ensemble ? ensemble_players_label(&take->players, &event->endpoint) : NULL;
    if (player || !is_ensemble) {
        take_files_add(&take->files, event, player);
    } else if (!take->has_warned_of_stranger) {
        report_warning("%s is not recorded: it is no player's sound",
                       printable_endpoint(&event->endpoint).text);
        take->has_warned_of_stranger = true;
    }
}

static void take_event(void *user, const aoot_event *event)
{
    struct take *take = user;
    if (event->type == AOOT_EVENT_TRACK_AUDIO || event->type == AOOT_EVENT_TRACK_GAP) {
        take_track_event(take, event);
    } else if (event->type == AOOT_EVENT_TAKE_END) {
        take->seconds = event->values[0];
        take->has_ended = true;
    } else if (take->flags.is_ensemble) {
        ensemble_players_take_event(&take->players, event);
    }
}

static void take_client_event(void *user, const aoot_event *event)
{
    struct take *take = user;
    const bool is_peer =
        event->type == AOOT_EVENT_PEER_JOIN || event->type == AOOT_EVENT_PEER_LEAVE;
    if (is_peer && take->flags.is_ensemble)
        ensemble_players_take_event(&take->players, event);
    else
        group_report_event(NULL, event);
}

static bool choose_port(struct take *take)
{
    struct network_flags *network = &take->flags.network;
    if (network->port) return true;
    if (!report_unless_ok(aoot_source_create(&take->port_holder, AOOT_MIN_RATE_HZ, 0, 1), NULL) ||
        !report_unless_ok(aoot_bind(take->port_holder, 0, 0), NULL))
        return false;
    network->port = network_port_of(take->port_holder);
    return true;
}

static bool find_sources(struct take *take)
{
    struct group_flags group = take->flags.group;
    char key[GROUP_KEY_BYTES];
    if (take->flags.is_ensemble) {
        take->players.recorder = take->recorder;
        aoot_set(take->recorder, AOOT_OPTION_PING_MS, ENSEMBLE_PING_MS);
        if (!group.server) return report_unless_ok(aoot_discover(take->recorder), "--ensemble");
        ensemble_group_key(group.group, key);
        group.group = key;
        group.default_password = "-"; /* what the patches send for none */
    }
    return group_flags_connect(&group, take->recorder, &take->client);
}

static bool open_folder(struct take *take)
{
    const struct record_flags *flags = &take->flags;
    const int error = output_folder_prepare(flags->folder);
    if (error) return report_error("cannot write into '%s': %s", flags->folder, error_text(error));
    take->files.most_files =
        process_allow_descriptors(flags->most_files + OTHER_DESCRIPTORS) - OTHER_DESCRIPTORS;
    take->files.writer = disk_writer_create(flags->folder);
    return take->files.writer;
}

static bool begin(struct take *take)
{
    const struct record_flags *flags = &take->flags;
    if (!choose_port(take) ||
        !report_unless_ok(aoot_recorder_create(&take->recorder, flags->rate_hz), NULL))
        return false;
    const double start_seconds = aoot_wall_seconds();
    take->began_at = clock_seconds();
    take->seconds = flags->seconds > 0 ? flags->seconds : INFINITY;
    if (flags->seconds > 0) aoot_recorder_end(take->recorder, flags->seconds, true);
    aoot_set(take->recorder, AOOT_OPTION_LATENCY_MS, 1e3 * flags->wait_seconds);
    if (!network_flags_apply(&flags->network, take->recorder) ||
        !rtp_input_open(take->recorder, flags->rtp_description, flags->sap_name) ||
        !find_sources(take) || !open_folder(take))
        return false;

    report_note("recording on port %d into '%s'", network_port_of(take->recorder), flags->folder);
    json_begin("ready");
    json_number("port", network_port_of(take->recorder));
    json_number("start", start_seconds);
    json_end();
    return true;
}

static void show_progress(struct take *take, double seconds)
{
    const double left = disk_writer_seconds_left(take->files.writer);
    if (left < fmin(LOW_DISK_SECONDS, take->seconds - seconds) && !take->has_warned_of_disk) {
        report_warning("the disk of '%s' has room for only %s more", take->flags.folder,
                       printable_duration(left).text);
        take->has_warned_of_disk = true;
    }
    take_files_show_status(&take->files, seconds);
}

static void record(struct take *take)
{
    double status_at = 0;
    for (bool is_stopping = false; !take->has_ended;) {
        const bool is_interrupted = !loop_wait();
        const bool has_failed = !disk_writer_check(take->files.writer);
        const double seconds = fmin(clock_seconds() - take->began_at, take->seconds);
        if (is_interrupted || has_failed) {
            const bool waits = !has_failed && !is_stopping && seconds < take->seconds;
            if (waits) report_note("waiting for the last audio; a second signal ends it at once");
            aoot_recorder_end(take->recorder, AOOT_AUTO, waits);
            take->seconds = seconds;
            is_stopping = true;
        }
        loop_take_events(take->client, take_client_event, take);
        loop_take_events(take->recorder, take_event, take);
        ensemble_players_invite(&take->players);
        disk_writer_extend(take->files.writer, fmax(seconds - SILENCE_LAG_SECONDS, 0));
        take_files_report_new(&take->files);
        if (loop_is_due(&status_at, STATUS_SECONDS)) show_progress(take, seconds);
    }
}

static bool finish(struct take *take)
{
    if (take->flags.is_ensemble) {
        aoot_sink_uninvite(take->recorder, NULL);
        clock_sleep(PARTING_SECONDS);
    }
    report_status("%s", "");
    disk_writer_finish(take->files.writer, take->seconds);
    const bool is_written = disk_writer_check(take->files.writer);
    take_files_report_new(&take->files);
    take_files_report_all(&take->files);
    json_begin("end");
    json_number("seconds", take->seconds);
    json_number("files", take->files.count);
    json_end();
    return is_written;
}

int record_command(char *words[])
{
    struct take *take = calloc(1, sizeof *take);
    if (!take) return report_failure("out of memory");
    int status = STATUS_FAILED;
    if (record_flags_read(&take->flags, words, &status)) {
        const bool has_begun = begin(take);
        if (has_begun) record(take);
        status = has_begun && finish(take) ? STATUS_DONE : STATUS_FAILED;
    }
    aoot_destroy(take->client);
    aoot_destroy(take->recorder);
    aoot_destroy(take->port_holder);
    take_files_release(&take->files);
    free(take);
    return status;
}
