/* SDP, SAP and both ends of RTSP, each given the whole input. */
#include "base/numbers.h"
#include "peers/rtp/rtsp_client.h"
#include "peers/rtp/rtsp_session.h"
#include "peers/rtp/sap_directory.h"
#include "peers/rtp/stream_name.h"

#include <stdlib.h>

enum { MOST_MESSAGES = 8 };

static const struct address CLIENT = {.ip = {0xfd, [15] = 5}, .port = 40000};

static void check_text(const char *text)
{
    for (; *text; text++)
        if ((uint8_t)*text < ' ') abort();
}

static void check_sdp(const struct sdp *sdp, bool is_playable)
{
    check_text(sdp->name);
    check_text(sdp->control);
    check_text(sdp->problem);
    if (is_playable ? sdp->reception.payload_count == 0 : !*sdp->problem) abort();
    for (int i = 0; is_playable && i < sdp->reception.payload_count; i++) {
        const struct format format = rtp_format_of(&sdp->reception.payloads[i], 64);
        if (format_problem(&format) || rtp_format_problem(&format)) abort();
    }
}

static void check_entry(void *owner, const struct sap_entry *entry, bool is_there)
{
    (void)owner;
    if (is_there) check_sdp(&entry->sdp, entry->is_playable);
}

static bool check_audio(void *owner, const struct address *to, bool is_on)
{
    (void)owner;
    if (!address_has_ip_of(to, &CLIENT) || to->port == 0) abort();
    return is_on;
}

static void fill(struct rtsp_buffers *buffers, const uint8_t *input, size_t size)
{
    buffers->in_size = size < sizeof buffers->in ? size : sizeof buffers->in;
    memcpy(buffers->in, input, buffers->in_size);
}

static void check_interleaved(const uint8_t *input, size_t size)
{
    for (struct interleaved_item item; interleaved_parse(input, size, &item) == RTSP_COMPLETE;) {
        if (item.end == 0 || item.begin > item.end || item.end > size) abort();
        if (item.is_message && item.end - item.begin > RTSP_MAX_MESSAGE_BYTES) abort();
        input += item.end;
        size -= item.end;
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size)
{
    struct sdp sdp;
    check_sdp(&sdp, sdp_read(input, size, &sdp));
    if (!stream_name_reads_as(sdp.name, sdp.name)) abort();
    stream_name_reads_as(sdp.name, sdp.origin);
    check_interleaved(input, size);

    struct sap_directory directory = {.on_change = check_entry};
    sap_directory_take(&directory, &CLIENT, input, size / 2, 0);
    sap_directory_take(&directory, &CLIENT, input + size / 2, size - size / 2, 2);
    sap_directory_take(&directory, &CLIENT, input, size, 4);
    sap_directory_release(&directory);

    const struct rtsp_served_stream stage = {
        {"a", .payload = {97, PCM_INT24, 48000, 2, CODEC_PCM}}, true, .switch_audio = check_audio};
    struct rtsp_session session;
    struct rtsp_client client;
    rtsp_session_begin(&session, &CLIENT, &CLIENT, 0, &(uint64_t){1});
    rtsp_client_begin(&client, "rtsp://host/a", 5004,
                      (enum rtsp_transport)(size % (RTSP_BY_UDP_AFTER_ALL + 1)), 0);
    fill(&session.buffers, input, size);
    fill(&client.buffers, input, size);
    for (int now = 0; now < MOST_MESSAGES; now++) {
        session.buffers.out.size = client.buffers.out.size = 0;
        rtsp_session_serve(&session, &stage, now);
        rtsp_client_serve(&client, now);
    }
    check_text(client.problem);
    if (client.stream_hash) check_sdp(&client.stream, true);
    rtsp_client_end(&client);
    rtsp_session_end(&session, &stage);
    return 0;
}
