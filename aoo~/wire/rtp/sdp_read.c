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

struct parser {
    struct sdp *sdp;
    int line;
    bool has_failed;
    struct section session, section;
    int pair_count;
    char pairs[MAX_PAIRS][RTP_MAX_LEGS][MID_BYTES]; /* the `mid`s of streams that are the same */
    const char *awaited_mid; /* of the duplicate, once the stream has been found */
};

/* Only the first problem is kept, since it concerns the first stream. */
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

static void reject(struct parser *parser, const char *what, struct text_view value,
                   const char *expected)
{
    char shown[CODEC_BYTES + 16];
    text_copy(value, shown, sizeof shown);
    note_problem(parser->sdp, parser->line, "%s is '%s'; expected %s", what, shown, expected);
    parser->section.is_audio = false;
    parser->has_failed |= parser->section.line == 0;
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

static struct text_view take_line(struct characters *characters, char line[LINE_BYTES])
{
    size_t size = 0;
    for (uint32_t code; characters_next_in_line(characters, &code);)
        if (code != 0 && size + 4 <= LINE_BYTES) size += put_utf8(line + size, code);
    return (struct text_view){line, size};
}

static void read_origin(struct sdp *sdp, struct text_view value)
{
    struct text_buffer buffer = {0};
    for (int field = 0; value.size > 0; field++) {
        const struct text_view word = text_cut(&value, " ");
        if (field != 2) text_buffer_printf(&buffer, "%.*s ", (int)word.size, word.at);
    }
    text_copy(text_of(buffer.text), sdp->origin, sizeof sdp->origin);
}

static bool looks_numeric(struct text_view host)
{
    size_t size = 0;
    while (size < host.size && strchr("0123456789., ", host.at[size])) size++;
    return size == host.size || memchr(host.at, ':', host.size);
}

/* Only a multicast group matters. Any other address, or a name, is taken to mean this machine. */
static void read_connection(struct parser *parser, struct text_view value)
{
    text_cut(&value, " ");
    text_cut(&value, " ");
    struct text_view scoped = text_cut(&value, "/");
    const struct text_view host = text_cut(&scoped, "%");
    struct address address = {0};
    if (!text_address(host, &address) && looks_numeric(host))
        reject(parser, "the address", host, "one such as c=IN IP4 239.69.1.2");
    parser->section.group = address.is_group ? address : (struct address){0};
}

/* `DUP <mid> <mid>` */
static void read_group(struct parser *parser, struct text_view value)
{
    if (!text_is(text_cut(&value, " "), "DUP") || parser->pair_count == MAX_PAIRS) return;
    for (int i = 0; i < RTP_MAX_LEGS; i++)
        text_copy(text_cut(&value, " "), parser->pairs[parser->pair_count][i], MID_BYTES);
    parser->pair_count++;
}

/* `audio <port>[/<count>] RTP/AVP <type> ...` */
static void read_media(struct parser *parser, struct text_view value)
{
    struct section *section = &parser->section;
    if (section->line == 0) parser->session = *section;
    *section = (struct section){.line = parser->line, .group = parser->session.group};
    if (!parser->awaited_mid) *parser->sdp->control = '\0';
    section->is_audio = text_is(text_cut(&value, " "), "audio");
    if (!section->is_audio) return;

    struct text_view ports = text_cut(&value, " ");
    const struct text_view port = text_cut(&ports, "/"), transport = text_cut(&value, " ");
    section->port = text_number(port, UINT16_MAX);
    if (section->port < 0) reject(parser, "the port", port, "0 to 65535");
    if (!text_is(transport, "RTP/AVP") && !text_is(transport, "RTP/AVPF") &&
        !text_is(transport, "RTP/AVP/UDP"))
        reject(parser, "the transport", transport, "RTP/AVP");
    do {
        const struct text_view type = text_cut(&value, " ");
        struct choice *choice = &section->choices[section->choice_count++];
        *choice =
            (struct choice){.payload.type = text_number(type, RTP_LAST_TYPE), .line = parser->line};
        if (choice->payload.type < 0) {
            reject(parser, "the payload type", type, "0 to 127");
            return;
        }
        rtp_static_payload(choice->payload.type, &choice->payload);
        text_copy(text_of(rtp_static_codec(choice->payload.type)), choice->codec, CODEC_BYTES);
    } while (value.size > 0 && section->choice_count < MAX_TYPES);
}

/* `<type> <codec>/<rate>[/<channels>]` */
static void read_map(struct parser *parser, struct text_view value)
{
    const int type = text_number(text_cut(&value, " "), RTP_LAST_TYPE);
    const struct text_view codec = text_cut(&value, "/"), rate = text_cut(&value, "/");
    for (int i = 0; i < parser->section.choice_count; i++) {
        struct choice *choice = &parser->section.choices[i];
        if (choice->payload.type != type) continue;
        text_copy(codec, choice->codec, CODEC_BYTES);
        choice->line = parser->line;
        choice->payload = (struct rtp_payload){.type = type};
        if (text_is(codec, "opus")) choice->payload = rtp_opus_payload(type, RTP_OPUS_CHANNELS);
        if (!text_is(codec, "L16") && !text_is(codec, "L24")) continue;

        choice->payload = (struct rtp_payload){
            type, text_is(codec, "L16") ? PCM_INT16 : PCM_INT24, text_number(rate, MAX_RATE_HZ),
            value.size ? text_number(value, RTP_MAX_CHANNELS) : 1, CODEC_PCM};
        if (choice->payload.rate_hz < MIN_RATE_HZ)
            reject(parser, "the rate", rate, "1000 to 384000");
        if (choice->payload.channels < 1) reject(parser, "the channel count", value, "1 to 64");
    }
}

static void read_attribute(struct parser *parser, struct text_view value)
{
    struct sdp *sdp = parser->sdp;
    const struct text_view name = text_cut(&value, ":");
    if (text_is(name, "rtpmap")) read_map(parser, value);
    if (text_is(name, "source-filter")) sdp_filter_read(&parser->section.filter, value);
    if (text_is(name, "group")) read_group(parser, value);
    if (text_is(name, "mid")) text_copy(value, parser->section.mid, MID_BYTES);
    if (text_is(name, "control") && !parser->awaited_mid)
        text_copy(value, parser->section.line ? sdp->control : sdp->session_control, SDP_URL_BYTES);
}

static struct rtp_leg leg_of(const struct parser *parser)
{
    struct rtp_leg leg = {.group = parser->section.group};
    if (!sdp_filter_apply(&parser->section.filter, &leg))
        sdp_filter_apply(&parser->session.filter, &leg);
    return leg;
}

/* Takes the section's stream. Returns whether we can play it. */
static bool take_stream(struct parser *parser)
{
    const struct section *section = &parser->section;
    struct rtp_reception *reception = &parser->sdp->reception;
    for (int i = 0; i < section->choice_count && reception->payload_count < RTP_MAX_PAYLOADS; i++)
        if (section->choices[i].payload.channels > 0)
            reception->payloads[reception->payload_count++] = section->choices[i].payload;

    const struct choice *first = section->choices;
    if (reception->payload_count == 0 && *first->codec)
        note_problem(parser->sdp, first->line, "the codec is %s; expected L16, L24 or opus",
                     first->codec);
    else if (reception->payload_count == 0)
        note_problem(parser->sdp, first->line, "no a=rtpmap line says what payload type %d is",
                     first->payload.type);
    parser->sdp->port = section->port;
    reception->legs[0] = leg_of(parser);
    return reception->payload_count > 0;
}

/* A duplicate has the same packets (RFC 7198), so one in another format is of no use. */
static void take_duplicate(struct parser *parser)
{
    const struct section *section = &parser->section;
    struct sdp *sdp = parser->sdp;
    for (int i = 0; i < section->choice_count && section->port > 0; i++)
        if (rtp_payload_equal(&section->choices[i].payload, sdp->reception.payloads))
            sdp->reception.is_duplicated = true;
    if (!sdp->reception.is_duplicated) return;
    sdp->reception.legs[1] = leg_of(parser);
    sdp->second_port = section->port;
}

static const char *partner_of(const struct parser *parser, const char *mid)
{
    for (int i = 0; i < parser->pair_count && *mid; i++)
        for (int leg = 0; leg < RTP_MAX_LEGS; leg++)
            if (text_is(text_of(mid), parser->pairs[i][leg])) return parser->pairs[i][1 - leg];
    return NULL;
}

/* Returns whether the search is over. */
static bool close_section(struct parser *parser)
{
    const struct section *section = &parser->section;
    if (!section->is_audio) return false;
    if (parser->awaited_mid) {
        if (!text_is(text_of(section->mid), parser->awaited_mid)) return false;
        take_duplicate(parser);
        return true;
    }
    if (!take_stream(parser)) return false;
    parser->awaited_mid = partner_of(parser, section->mid);
    return !parser->awaited_mid;
}

bool sdp_read(const void *bytes, size_t size, struct sdp *sdp)
{
    *sdp = (struct sdp){0};
    struct parser parser = {.sdp = sdp};
    struct characters characters = characters_open(bytes, size);
    while (!characters_have_ended(&characters) && !parser.has_failed) {
        char line[LINE_BYTES];
        struct text_view value = take_line(&characters, line);
        const struct text_view letter = text_cut(&value, "=");
        const bool is_in_session = parser.section.line == 0;
        parser.line++;
        if (text_is(letter, "m") && close_section(&parser)) return true;
        if (text_is(letter, "m")) read_media(&parser, value);
        if (text_is(letter, "s") && is_in_session) text_copy(value, sdp->name, sizeof sdp->name);
        if (text_is(letter, "o") && is_in_session) read_origin(sdp, value);
        if (text_is(letter, "c") && (is_in_session || parser.section.is_audio))
            read_connection(&parser, value);
        if (text_is(letter, "a")) read_attribute(&parser, value);
    }
    if (close_section(&parser) || parser.awaited_mid) return true;
    note_problem(sdp, 0, "it describes no audio; expected a line such as m=audio 5004 RTP/AVP 97");
    return false;
}
