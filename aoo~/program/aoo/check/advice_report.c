/* Prints the advice for one direction: in a musician's words, as Pd messages and as flags. */
#include "program/aoo/check/check_outcome.h"
#include "program/aoo/report.h"
#include "program/aoo/stream_flags.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* Up to this length a gap is interpolated from both sides. */
static const double CONCEALED_MS = 24;

struct advice_line {
    char text[256];
};

struct spelled_setting {
    struct advice_line pd_send, pd_receive, send_flags, receive_flags, expectation;
};

PRINTS(2) static void append(struct advice_line *line, const char *format, ...)
{
    const size_t length = strlen(line->text);
    va_list values;
    va_start(values, format);
    (void)vsnprintf(line->text + length, sizeof line->text - length, format, values);
    va_end(values);
}

static void spell_format(const struct check_load *load, struct spelled_setting *spelled)
{
    static const char *const PD_MODES[] = {"audio", "voip", "lowdelay"};
    static const char *const FLAG_ENDINGS[] = {"", "-voip", "-lowdelay"};
    const aoot_format *format = &load->format;
    const bool is_opus = format->codec == AOOT_CODEC_OPUS;
    append(&spelled->pd_send, "format %s %d %d %d ", is_opus ? "opus" : "pcm", format->channels,
           format->block_frames, format->rate_hz);
    append(&spelled->send_flags, "--format %s%s --block %d", stream_format_name(format),
           is_opus ? FLAG_ENDINGS[format->opus_application] : "", format->block_frames);
    if (is_opus) {
        append(&spelled->pd_send, "%s, codec_set bitrate %g", PD_MODES[format->opus_application],
               load->opus_kbits);
        append(&spelled->send_flags, " --bitrate %g", load->opus_kbits);
    } else {
        append(&spelled->pd_send, "%d", format->sample_bytes);
    }
}

static void spell_expectation(const struct advised_setting *setting, struct advice_line *line)
{
    const double gaps = setting->gaps_per_minute;
    if (gaps == 0)
        append(line, "no gaps");
    else if (gaps < 0.75)
        append(line, "a gap about every %.0f minutes", fmax(1 / gaps, 2));
    else
        append(line, "about %.0f gap%s a minute", gaps, gaps < 1.5 ? "" : "s");
    if (gaps > 0)
        append(line, ", of %.0f ms on average%s", setting->gap_ms,
               setting->gap_ms <= CONCEALED_MS ? ", which concealment softens" : "");
}

static struct spelled_setting spell(const struct check_outcome *outcome,
                                    const struct advised_setting *setting)
{
    struct spelled_setting spelled = {0};
    spell_format(&outcome->load, &spelled);
    if (setting->fec_percent > 0) {
        append(&spelled.pd_send, ", fec %g", setting->fec_percent);
        append(&spelled.send_flags, " --fec %g", setting->fec_percent);
    }
    if (outcome->sent.packet_bytes < USUAL_PACKET_BYTES) {
        append(&spelled.pd_send, ", packetsize %.0f", outcome->sent.packet_bytes);
        append(&spelled.send_flags, " --packet-size %.0f", outcome->sent.packet_bytes);
    }
    append(&spelled.pd_receive, "latency %g", setting->latency_ms);
    append(&spelled.receive_flags, "--latency %g", setting->latency_ms);
    spell_expectation(setting, &spelled.expectation);
    return spelled;
}

static void print_setting(const struct check_outcome *outcome,
                          const struct advised_setting *setting, const char *opening)
{
    const struct spelled_setting spelled = spell(outcome, setting);
    report_result("  %s a latency of %g ms%s.", opening, setting->latency_ms,
                  setting->fec_percent > 0 ? ", with repair packets" : "");
    report_result("  Expect %s.", spelled.expectation.text);
    report_result("  The sound arrives %.0f ms after it is played%s.", setting->delay_ms,
                  setting->delay_ms <= PLAYABLE_DELAY_MS ? ", soon enough to play together"
                                                         : ", too late to keep time together");
    if (setting->fec_percent > 0 && outcome->link_kbits == 0)
        report_result("  The repair packets add %g %% of traffic, which was not tried.",
                      setting->fec_percent);
    report_result("    [aoo_send~]     %s", spelled.pd_send.text);
    report_result("    [aoo_receive~]  %s", spelled.pd_receive.text);
    report_result("    aoo send        %s", spelled.send_flags.text);
    report_result("    aoo receive     %s", spelled.receive_flags.text);
}

static void print_json_setting(const struct check_outcome *outcome,
                               const struct advised_setting *setting, const char *key)
{
    if (!(setting->latency_ms > 0)) {
        json_text(key, NULL);
        return;
    }
    const struct spelled_setting spelled = spell(outcome, setting);
    json_begin_object(key);
    check_json_figure("latency_ms", setting->latency_ms);
    check_json_figure("fec_percent", setting->fec_percent);
    json_text("format", stream_format_name(&outcome->load.format));
    check_json_figure("delay_ms", setting->delay_ms);
    json_bool("is_playable", setting->delay_ms <= PLAYABLE_DELAY_MS);
    check_json_figure("gaps_per_minute", setting->gaps_per_minute);
    check_json_figure("gap_ms", setting->gap_ms);
    json_text("pd_send", spelled.pd_send.text);
    json_text("pd_receive", spelled.pd_receive.text);
    json_text("send_flags", spelled.send_flags.text);
    json_text("receive_flags", spelled.receive_flags.text);
    json_end_object();
}

static const struct doubt_words {
    const char *word, *lines[2];
} DOUBTS[] = {
    [DOUBT_NONE] = {NULL, {NULL, NULL}},
    [DOUBT_RARE_STALLS] = {"rare_stalls",
                           {"If the path has Wi-Fi, this check was too short to be sure: its scans",
                            "may be two minutes apart. Check with --seconds 120 or more."}},
    [DOUBT_LONGER_STALLS] = {"longer_stalls",
                             {"This check was too short to know the longest stall or outage.",
                              "Check for longer, such as with --seconds 300."}},
    [DOUBT_GROWING_QUEUE] = {"growing_queue",
                             {"The queue was still growing, so this latency may not last.",
                              "Find what else loads the link, or use 'latency auto'."}},
};

static void print_words(const struct check_outcome *outcome, const struct doubt_words *doubt)
{
    const struct path_advice *advice = &outcome->result.advice;
    report_result("Advice for sending from %s to %s", outcome->is_back ? outcome->listener : "here",
                  outcome->is_back ? "here" : outcome->listener);
    if (outcome->link_kbits > 0)
        report_result(
            "  The path is too narrow: it carries %.0f kbit/s, and the stream needs %.0f.",
            outcome->link_kbits, outcome->wanted_kbits);
    if (!(advice->safe.latency_ms > 0)) {
        report_result(
            "  Check again with fewer --channels, or with --format opus and a --bitrate.");
        return;
    }
    if (outcome->link_kbits > 0)
        report_result("  This %s fits, at %.0f kbit/s.",
                      outcome->load.format.codec == AOOT_CODEC_OPUS ? "Opus stream" : "PCM stream",
                      check_load_kbits(&outcome->load));
    print_setting(outcome, &advice->safe, "Use");
    if (advice->quick.latency_ms > 0)
        print_setting(outcome, &advice->quick, "Or, if the delay matters more than gaps,");
    for (int i = 0; i < 2 && doubt->word; i++) report_result("  %s", doubt->lines[i]);
}

void advice_report(const struct check_outcome *outcome)
{
    const struct doubt_words *doubt = &DOUBTS[path_advice_doubt(&outcome->result.findings)];
    print_words(outcome, doubt);
    report_result("%s", "");
    if (outcome->is_back)
        report_result("Add the sending sound card's buffer to a latency, if it is over 64 frames.");

    json_begin("advice");
    json_text("direction", check_outcome_direction(outcome));
    json_bool("is_too_narrow", outcome->link_kbits > 0);
    check_json_figure("link_kbits", outcome->link_kbits > 0 ? outcome->link_kbits : NAN);
    print_json_setting(outcome, &outcome->result.advice.safe, "safe");
    print_json_setting(outcome, &outcome->result.advice.quick, "quick");
    json_text("doubt", doubt->word);
    json_end();
}
