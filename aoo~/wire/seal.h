/* Encrypts and authenticates (seals) whole packets under a shared key, with no handshake. The
 * gateway applies it to each packet on the network thread. It keeps no state.
 *
 * The cipher is XChaCha20-Poly1305. The nonce is a random session id, which is new whenever a
 * sender is given a key, followed by a counter. So it does not repeat after a reboot, or among many
 * senders. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    SEAL_SECRET_BYTES = 32,
    SEAL_SESSION_BYTES = 16,
    SEAL_HEADER_BYTES = 32,
    SEAL_OVERHEAD_BYTES = SEAL_HEADER_BYTES + 16, /* with the authentication tag */
};

/* Sent unencrypted, but authenticated. */
struct seal_header {
    bool is_for_sink;
    int32_t to_id;
    uint8_t session[SEAL_SESSION_BYTES];
    uint64_t counter;
};

struct seal_key {
    uint8_t secret[SEAL_SECRET_BYTES];
    uint8_t session[SEAL_SESSION_BYTES];
};

/* False in a build without libsodium; the functions that need it then fail. */
bool seal_is_available(void);

/* Derives the secret with Argon2id, which takes 64 MiB and a tenth of a second, so do not call it
 * on the audio or network thread. It must precede the two functions below. */
bool seal_derive_secret(const char *passphrase, uint8_t secret[SEAL_SECRET_BYTES]);

/* Encrypts in place. The message lies at `packet + SEAL_HEADER_BYTES`, with room behind it for the
 * rest of the overhead. Returns the packet's size, or 0. */
size_t seal_close(const uint8_t secret[SEAL_SECRET_BYTES], const struct seal_header *header,
                  uint8_t *packet, size_t message_bytes);

/* Decrypts into `size - SEAL_OVERHEAD_BYTES` bytes. Returns false if the key is wrong or the packet
 * was altered. */
bool seal_open(const uint8_t secret[SEAL_SECRET_BYTES], const uint8_t *packet, size_t size,
               uint8_t *message);

/* Returns false if the packet is not a sealed one. It needs no key, so the header is not
 * authenticated yet. */
bool seal_read_header(const uint8_t *packet, size_t size, struct seal_header *header);

/* Clears memory that held a secret. */
void seal_wipe(void *memory, size_t size);
