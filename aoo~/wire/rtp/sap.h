/* Reads and writes SAP packets (RFC 2974), which announce session descriptions to a network.
 * Without state, for any thread. */
#pragma once

#include "wire/rtp/packet.h"
#include "wire/rtp/text.h"

enum { SAP_PORT = 9875, MAX_SAP_BYTES = TEXT_BUFFER_BYTES + 64 };

struct sap_packet {
    bool is_deletion;
    uint16_t hash; /* changes with the description */
    struct address origin;
    struct text_view sdp; /* a deletion may have no more than its o= line */
};

/* False also for one that is encrypted, compressed or no SDP. */
bool sap_parse(const uint8_t *bytes, size_t size, struct sap_packet *packet);

/* The description must be no longer than TEXT_BUFFER_BYTES. Returns the size. */
size_t sap_write(const struct sap_packet *packet, uint8_t bytes[MAX_SAP_BYTES]);

/* Where a stream to this address is announced: in the group for its scope, or else to that host. */
struct address sap_address_for(const struct address *stream);

/* Whether it is the group in which PulseAudio and PipeWire have both streams and announcements. */
bool sap_is_desktop_group(const struct address *address);

/* Like rtp_payload_for(), but L16 to that group gets the one dynamic type that PulseAudio plays,
 * whatever the description says. */
struct rtp_payload sap_payload_for(const struct format *format, int type, const struct address *to);

/* Ends a description's lines with LF alone. RFC 8866 asks readers to accept that, and PulseAudio
 * accepts nothing else. */
void sap_drop_carriage_returns(struct text_buffer *sdp);
