#include "base/bounds.h"
#include "base/characters.h"
#include "base/numbers.h"
#include "wire/rtp/sdp.h"
#include "wire/rtp/sdp_filter.h"

#include <stdarg.h>
#include <stdio.h>

enum { LINE_BYTES = 1024, MAX_TYPES = 32, CODEC_BYTES = 32, MID_BYTES = 64, MAX_PAIRS = 8 };

/* One of the payload types that a stream lists. */
struct choice {
    struct rtp_payload payload;
    char codec[CODEC_BYTES];
    int line;
};

/* The lines from an m= to the next, on top of those before the first. */
struct section {
    int line; /* of its m=, or 0 */
    bool is_audio;
    int port;
    struct address group;
    struct sdp_filter filter;
    char mid[MID_BYTES];
    int choice_count;
    struct choice choices[MAX_TYPES];
};

struct reading {
    struct sdp *sdp;
    int line;
    bool has_failed;
    struct section session, section;
    int pair_count;
    char pairs[MAX_PAIRS][RTP_MAX_LEGS][MID_BYTES]; /* the `mid`s of streams that are the same */
    const char *awaited_mid; /* of the duplicate, once the stream has been found */
};

/* The first is kept: it concerns the first stream. */
__attribute__((format(printf, 3, 4))) static void note_problem(struct sdp *sdp, int line,
                                                               const char *format, ...)
{
    if (*sdp->problem) return;
    const int size = line ? snprintf(sdp->problem, sizeof sdp->problem, "line %d: ", line) : 0;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(sdp->problem + size, sizeof sdp->problem - (size_t)size, format, arguments);
    va_end(arguments);
}

static void reject(struct reading *reading, const char *what, struct text value,
                   const char *expected)
{
    char shown[CODEC_BYTES + 16];
    text_copy(value, shown, sizeof shown);
    note_problem(reading->sdp, reading->line, "%s is '%s'; expected %s", what, shown, expected);
    reading->section.is_audio = false;
    reading->has_failed |= reading->section.line == 0;
}

static size_t put_utf8(char *text, uint32_t code)
{
    if (code == '\t') code = ' ';
    if (code > 0x10ffff || (code >= 0xd800 && code < 0xe000) || (code >= 0x80 && code < 0xa0))
        code = '?';
    const size_t length = code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
    for (size_t i = length - 1; i > 0; i--, code >>= 6) text[i] = (char)(0x80 | (code & 0x3f));
    text[0] = (char)(length == 1 ? code : 0xff00U >> length | code);
    return length;
}

static struct text take_line(struct characters *characters, char line[LINE_BYTES])
{
    size_t size = 0;
    for (uint32_t code; characters_next_in_line(characters, &code);)
        if (code != 0 && size + 4 <= LINE_BYTES) size += put_utf8(line + size, code);
    return (struct text){line, size};
}

static void read_origin(struct sdp *sdp, struct text value)
{
    struct page page = {0};
    for (int field = 0; value.size > 0; field++) {
        const struct text word = text_cut(&value, " ");
        if (field != 2) page_add(&page, "%.*s ", (int)word.size, word.at);
    }
    text_copy(text_of(page.text), sdp->origin, sizeof sdp->origin);
}

static bool looks_numeric(struct text host)
{
    size_t size = 0;
    while (size < host.size && strchr("0123456789., ", host.at[size])) size++;
    return size == host.size || memchr(host.at, ':', host.size);
}

/* Only a group matters: any other address, or a name, is this machine's. */
static void read_connection(struct reading *reading, struct text value)
{
    text_cut(&value, " ");
    text_cut(&value, " ");
    struct text scoped = text_cut(&value, "/");
    const struct text host = text_cut(&scoped, "%");
    struct address address = {0};
    if (!text_address(host, &address) && looks_numeric(host))
        reject(reading, "the address", host, "one such as c=IN IP4 239.69.1.2");
    reading->section.group = address.is_group ? address : (struct address){0};
}

/* `DUP <mid> <mid>` */
static void read_group(struct reading *reading, struct text value)
{
    if (!text_is(text_cut(&value, " "), "DUP") || reading->pair_count == MAX_PAIRS) return;
    for (int i = 0; i < RTP_MAX_LEGS; i++)
        text_copy(text_cut(&value, " "), reading->pairs[reading->pair_count][i], MID_BYTES);
    reading->pair_count++;
}

/* `audio <port>[/<count>] RTP/AVP <type> ...` */
static void read_media(struct reading *reading, struct text value)
{
    struct section *section = &reading->section;
    if (section->line == 0) reading->session = *section;
    *section = (struct section){.line = reading->line, .group = reading->session.group};
    if (!reading->awaited_mid) *reading->sdp->control = '\0';
    section->is_audio = text_is(text_cut(&value, " "), "audio");
    if (!section->is_audio) return;

    struct text ports = text_cut(&value, " ");
    const struct text port = text_cut(&ports, "/"), transport = text_cut(&value, " ");
    section->port = text_number(port, UINT16_MAX);
    if (section->port < 0) reject(reading, "the port", port, "0 to 65535");
    if (!text_is(transport, "RTP/AVP") && !text_is(transport, "RTP/AVPF") &&
        !text_is(transport, "RTP/AVP/UDP"))
        reject(reading, "the transport", transport, "RTP/AVP");
    do {
        const struct text type = text_cut(&value, " ");
        struct choice *choice = &section->choices[section->choice_count++];
        *choice = (struct choice){.payload.type = text_number(type, RTP_LAST_TYPE),
                                  .line = reading->line};
        if (choice->payload.type < 0) {
            reject(reading, "the payload type", type, "0 to 127");
            return;
        }
        rtp_static_payload(choice->payload.type, &choice->payload);
        text_copy(text_of(rtp_static_codec(choice->payload.type)), choice->codec, CODEC_BYTES);
    } while (value.size > 0 && section->choice_count < MAX_TYPES);
}

/* `<type> <codec>/<rate>[/<channels>]` */
static void read_map(struct reading *reading, struct text value)
{
    const int type = text_number(text_cut(&value, " "), RTP_LAST_TYPE);
    const struct text codec = text_cut(&value, "/"), rate = text_cut(&value, "/");
    for (int i = 0; i < reading->section.choice_count; i++) {
        struct choice *choice = &reading->section.choices[i];
        if (choice->payload.type != type) continue;
        text_copy(codec, choice->codec, CODEC_BYTES);
        choice->line = reading->line;
        choice->payload = (struct rtp_payload){.type = type};
        if (text_is(codec, "opus")) choice->payload = rtp_opus_payload(type, RTP_OPUS_CHANNELS);
        if (!text_is(codec, "L16") && !text_is(codec, "L24")) continue;

        choice->payload = (struct rtp_payload){
            type, text_is(codec, "L16") ? PCM_INT16 : PCM_INT24, text_number(rate, MAX_RATE_HZ),
            value.size ? text_number(value, RTP_MAX_CHANNELS) : 1, CODEC_PCM};
        if (choice->payload.rate_hz < MIN_RATE_HZ)
            reject(reading, "the rate", rate, "1000 to 384000");
        if (choice->payload.channels < 1) reject(reading, "the channel count", value, "1 to 64");
    }
}

static void read_attribute(struct reading *reading, struct text value)
{
    struct sdp *sdp = reading->sdp;
    const struct text name = text_cut(&value, ":");
    if (text_is(name, "rtpmap")) read_map(reading, value);
    if (text_is(name, "source-filter")) sdp_filter_read(&reading->section.filter, value);
    if (text_is(name, "group")) read_group(reading, value);
    if (text_is(name, "mid")) text_copy(value, reading->section.mid, MID_BYTES);
    if (text_is(name, "control") && !reading->awaited_mid)
        text_copy(value, reading->section.line ? sdp->control : sdp->session_control,
                  SDP_URL_BYTES);
}

static struct rtp_leg leg_of(const struct reading *reading)
{
    struct rtp_leg leg = {.group = reading->section.group};
    if (!sdp_filter_apply(&reading->section.filter, &leg))
        sdp_filter_apply(&reading->session.filter, &leg);
    return leg;
}

/* Whether it is a stream that we can play. */
static bool take_stream(struct reading *reading)
{
    const struct section *section = &reading->section;
    struct rtp_reception *reception = &reading->sdp->reception;
    for (int i = 0; i < section->choice_count && reception->payload_count < RTP_MAX_PAYLOADS; i++)
        if (section->choices[i].payload.channels > 0)
            reception->payloads[reception->payload_count++] = section->choices[i].payload;

    const struct choice *first = section->choices;
    if (reception->payload_count == 0 && *first->codec)
        note_problem(reading->sdp, first->line, "the codec is %s; expected L16, L24 or opus",
                     first->codec);
    else if (reception->payload_count == 0)
        note_problem(reading->sdp, first->line, "no a=rtpmap line says what payload type %d is",
                     first->payload.type);
    reading->sdp->port = section->port;
    reception->legs[0] = leg_of(reading);
    return reception->payload_count > 0;
}

/* A duplicate has the same packets (RFC 7198), so one in another format is of no use. */
static void take_duplicate(struct reading *reading)
{
    const struct section *section = &reading->section;
    struct sdp *sdp = reading->sdp;
    for (int i = 0; i < section->choice_count && section->port > 0; i++)
        if (rtp_payload_equal(&section->choices[i].payload, sdp->reception.payloads))
            sdp->reception.is_duplicated = true;
    if (!sdp->reception.is_duplicated) return;
    sdp->reception.legs[1] = leg_of(reading);
    sdp->second_port = section->port;
}

static const char *partner_of(const struct reading *reading, const char *mid)
{
    for (int i = 0; i < reading->pair_count && *mid; i++)
        for (int leg = 0; leg < RTP_MAX_LEGS; leg++)
            if (text_is(text_of(mid), reading->pairs[i][leg])) return reading->pairs[i][1 - leg];
    return NULL;
}

/* Whether there is nothing more to look for. */
static bool close_section(struct reading *reading)
{
    const struct section *section = &reading->section;
    if (!section->is_audio) return false;
    if (reading->awaited_mid) {
        if (!text_is(text_of(section->mid), reading->awaited_mid)) return false;
        take_duplicate(reading);
        return true;
    }
    if (!take_stream(reading)) return false;
    reading->awaited_mid = partner_of(reading, section->mid);
    return !reading->awaited_mid;
}

bool sdp_read(const void *bytes, size_t size, struct sdp *sdp)
{
    *sdp = (struct sdp){0};
    struct reading reading = {.sdp = sdp};
    struct characters characters = characters_open(bytes, size);
    while (!characters_have_ended(&characters) && !reading.has_failed) {
        char line[LINE_BYTES];
        struct text value = take_line(&characters, line);
        const struct text letter = text_cut(&value, "=");
        const bool is_in_session = reading.section.line == 0;
        reading.line++;
        if (text_is(letter, "m") && close_section(&reading)) return true;
        if (text_is(letter, "m")) read_media(&reading, value);
        if (text_is(letter, "s") && is_in_session) text_copy(value, sdp->name, sizeof sdp->name);
        if (text_is(letter, "o") && is_in_session) read_origin(sdp, value);
        if (text_is(letter, "c") && (is_in_session || reading.section.is_audio))
            read_connection(&reading, value);
        if (text_is(letter, "a")) read_attribute(&reading, value);
    }
    if (close_section(&reading) || reading.awaited_mid) return true;
    note_problem(sdp, 0, "it describes no audio; expected a line such as m=audio 5004 RTP/AVP 97");
    return false;
}
