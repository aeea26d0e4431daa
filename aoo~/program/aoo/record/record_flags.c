#include "program/aoo/record/record_flags.h"

#include "program/aoo/record/disk_writer.h"
#include "program/aoo/report.h"

#include <stdio.h>

#define FIELD(name) offsetof(struct record_flags, name)

enum { DEFAULT_RATE_HZ = 48000, DEFAULT_WAIT_SECONDS = 5, DEFAULT_MOST_FILES = 64 };

static const struct flag TAKE_FLAGS[] = {
    {"--seconds", "N", "the length of the take (until a signal)", .type = FLAG_NUMBER,
     FIELD(seconds), 0.001, 1e7},
    {"--exact", NULL, "do not resample: each source's own rate and samples", .type = FLAG_SWITCH,
     FIELD(is_exact)},
    {"--rate", "HZ", "the sample rate of all files (48000)", .type = FLAG_INTEGER, FIELD(rate_hz),
     AOOT_MIN_RATE_HZ, AOOT_MAX_RATE_HZ},
    {"--wait", "SECONDS", "for how long lost audio is asked for again (5)", .type = FLAG_NUMBER,
     FIELD(wait_seconds), 1, 10},
    {"--max-files", "N", "record no more sources than this (64)", .type = FLAG_INTEGER,
     FIELD(most_files), 1, MAX_TAKE_FILES},
    {"--ensemble", NULL, "record each player of the ensemble on the local\nnetwork, or in --group",
     .type = FLAG_SWITCH, FIELD(is_ensemble)},
    {"--rtp", "SDP-FILE|URL", "record this RTP stream too, on its own port", .type = FLAG_TEXT,
     FIELD(rtp_description)},
    {"--sap", "NAME", "or the one that SAP announces by this name", .type = FLAG_TEXT,
     FIELD(sap_name)},
    {0},
};

/* Players give no seat to a user whose name does not begin with @. */
static const char *default_user(void)
{
    static char user[32];
    (void)snprintf(user, sizeof user, "recorder-%.0f", 1e3 * aoot_wall_seconds());
    return user;
}

static bool go_together(struct record_flags *flags)
{
    if (flags->is_exact && flags->rate_hz)
        return report_error("--exact leaves no choice of --rate");
    if (!flags->rate_hz) flags->rate_hz = flags->is_exact ? AOOT_KEEP : DEFAULT_RATE_HZ;
    if (!*flags->folder) return report_error("the folder's name is empty");
    if (flags->is_ensemble && flags->group.server && !flags->group.user)
        flags->group.user = default_user();
    if (flags->rtp_description && flags->sap_name)
        return report_error("--sap does not go with --rtp");
    if (!flags->network.port && !flags->rtp_description && !flags->sap_name &&
        !flags->is_ensemble && !flags->group.server && !flags->network.announce)
        return report_error("--port is missing");
    return group_flags_check(&flags->group);
}

bool record_flags_read(struct record_flags *flags, char *words[], int *status)
{
    *flags = (struct record_flags){.wait_seconds = DEFAULT_WAIT_SECONDS,
                                   .most_files = DEFAULT_MOST_FILES,
                                   .network = NETWORK_FLAGS_DEFAULT};
    const struct flag_group groups[] = {
        {"The take", TAKE_FLAGS, flags},
        {"The network", PORT_FLAGS, &flags->network},
        {NULL, ANNOUNCE_FLAGS, &flags->network},
        {NULL, MULTICAST_FLAGS, &flags->network},
        {NULL, INTERFACE_FLAGS, &flags->network},
        {NULL, PRIVACY_FLAGS, &flags->network},
        {"Through a server", GROUP_FLAGS, &flags->group},
        {0},
    };
    const struct command_line line = {
        .synopsis = "--port PORT [OPTION]... FOLDER",
        .description =
            "Writes a WAV file for each source. All begin at one start and have one length,\n"
            "so they line up in a DAW. Lost audio is asked for again for seconds, and what is\n"
            "still missing is listed at the end. No file is overwritten.\n",
        .examples = "  aoo record --port 9000 concert\n"
                    "  aoo record --port 9000 --exact --seconds 60 test\n"
                    "  aoo record --ensemble rehearsal\n"
                    "  aoo record --ensemble --server my.server --group band rehearsal\n",
        .operand_name = "FOLDER",
        .least_operands = 1,
        .most_operands = 1,
        .groups = groups,
    };
    struct word_list operands = {0};
    if (!flags_read(&line, words, &operands, status)) return false;
    flags->folder = operands.words[0];
    *status = STATUS_MISUSED;
    return go_together(flags);
}
