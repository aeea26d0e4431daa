/* The command line of `aoo check`. */
#include "program/aoo/check/checker.h"
#include "program/aoo/check/listener.h"
#include "program/aoo/check/signalling.h"
#include "program/aoo/commands.h"
#include "program/aoo/report.h"
#include "program/aoo/stream_flags.h"

enum { DEFAULT_PORT = 9000, DEFAULT_CHANNELS = 2, DEFAULT_RATE_HZ = 48000, DEFAULT_SECONDS = 60 };
enum { FLOAT_BYTES = 4, OPUS_KBITS_PER_CHANNEL = 112 };

/* 0 stands for a flag that was not given. */
struct check_flags {
    bool listens, is_once;
    int channels;
    double seconds;
    struct stream_flags stream;
    struct network_flags network;
};

#define FIELD(name) offsetof(struct check_flags, name)

static const struct flag LOAD_FLAGS[] = {
    {"--seconds", "N", "for how long to load the path (60)", .type = FLAG_NUMBER, FIELD(seconds), 2,
     MAX_CHECK_SECONDS},
    {"--channels", "N", "of the stream (2)", .type = FLAG_INTEGER, FIELD(channels), 1,
     AOOT_MAX_CHANNELS},
    {"--rate", "HZ", "its sample rate (48000); the same as --stream-rate", .type = FLAG_INTEGER,
     FIELD(stream.rate_hz), AOOT_MIN_RATE_HZ, AOOT_MAX_RATE_HZ},
    {0},
};

static const struct flag END_FLAGS[] = {
    {"--listen", NULL, "be the far end, for one check after another", .type = FLAG_SWITCH,
     FIELD(listens)},
    {"--once", NULL, "with --listen: end after the first", .type = FLAG_SWITCH, FIELD(is_once)},
    {"--port", "PORT", "our own UDP port (9000 with --listen, else any)", .type = FLAG_INTEGER,
     FIELD(network.port), 1, UINT16_MAX},
    {"--dscp", "CLASS", "the traffic class of what this end sends (0)", .type = FLAG_INTEGER,
     FIELD(network.dscp), 0, 63},
    {0},
};

static const char DESCRIPTION[] =
    "Loads the path to a listener with a stream in each direction, float32 unless told.\n"
    "Reports loss, jitter, stalls, queueing and MTU, and advises the latency, repair and\n"
    "codec. Ctrl-C ends it early, with what it has found.\n"
    "Exit status: 3 for no answer, 4 for another key, 5 for a firewall that passes one way,\n"
    "and 6 for a path that is too narrow for the stream.\n";

static const char EXAMPLES[] = "  aoo check --listen --allow 192.168.1.0/24\n"
                               "  aoo check hall.local:9000\n"
                               "  aoo check hall.local:9000 --channels 16 --format pcm24\n"
                               "  aoo check hall.local:9000 --format opus --seconds 120 --json\n";

static int run_listener(struct check_flags *flags, const struct word_list *operands)
{
    const struct stream_flags *stream = &flags->stream;
    if (flags->seconds > 0 || flags->channels || stream->choice.name || stream->block_frames ||
        stream->rate_hz || stream->kbits > 0)
        return report_misuse("--listen takes no stream or --seconds: the other end chooses those");
    if (operands->count > 0 &&
        !flags_parse_integer(operands->words[0], 1, UINT16_MAX, &flags->network.port))
        return report_misuse("--listen takes a port, and not '%s'", operands->words[0]);
    if (flags->network.port == 0) flags->network.port = DEFAULT_PORT;
    return check_listen(&flags->network, flags->is_once);
}

/* A source knows the defaults, and what Opus makes of a rate and a block size. */
static bool find_load(const struct check_flags *flags, struct check_load *load)
{
    const int channels = flags->channels ? flags->channels : DEFAULT_CHANNELS;
    aoot_object *source = NULL;
    const bool is_found =
        report_unless_ok(aoot_source_create(&source, DEFAULT_RATE_HZ, channels, 64), NULL) &&
        stream_flags_apply(&flags->stream, source, FLOAT_BYTES) &&
        report_unless_ok(aoot_source_get_format(source, &load->format), NULL);
    aoot_destroy(source);
    if (is_found && load->format.codec == AOOT_CODEC_OPUS)
        load->opus_kbits =
            flags->stream.kbits > 0 ? flags->stream.kbits : OPUS_KBITS_PER_CHANNEL * channels;
    return is_found;
}

static int run_checker(const struct check_flags *flags, const struct word_list *operands)
{
    struct address_word listener;
    struct check_load load = {0};
    const double seconds = flags->seconds > 0 ? flags->seconds : DEFAULT_SECONDS;
    if (flags->is_once) return report_misuse("--once needs --listen");
    if (operands->count == 0) return report_misuse("HOST:PORT or --listen is missing");
    if (!address_word_parse(operands->words[0], DEFAULT_PORT, &listener))
        return report_misuse("'%s' is not HOST:PORT", operands->words[0]);
    if (!find_load(flags, &load)) return STATUS_MISUSED;
    if (!check_round_is_bounded(&(struct check_round){load, load, seconds}))
        return report_misuse("--seconds: a stream of this size can be checked for %d s at most",
                             (int)(MAX_CHECK_PACKETS / check_load_packets_per_second(&load)));
    return check_path(&flags->network, &listener, &load, seconds);
}

int check_command(char *words[])
{
    struct check_flags flags = {.network = NETWORK_FLAGS_DEFAULT};
    const struct flag_group groups[] = {{"The stream", LOAD_FLAGS, &flags},
                                        {NULL, FORMAT_FLAGS, &flags.stream},
                                        {"The network", END_FLAGS, &flags},
                                        {NULL, PRIVACY_FLAGS, &flags.network},
                                        {0}};
    const struct command_line line = {.synopsis = "[OPTION]... HOST[:PORT] | --listen [PORT]",
                                      .description = DESCRIPTION,
                                      .examples = EXAMPLES,
                                      .operand_name = "HOST:PORT",
                                      .most_operands = 1,
                                      .groups = groups};
    struct word_list operands = {0};
    int status = STATUS_DONE;
    if (!flags_read(&line, words, &operands, &status)) return status;
    return flags.listens ? run_listener(&flags, &operands) : run_checker(&flags, &operands);
}
