/* Text handling for SDP and RTSP: a view that is read piece by piece, and a buffer of fixed size to
 * print into. Nothing is allocated or shared, so it runs on any thread. */
#pragma once

#include "base/address.h"

/* It is not terminated by a zero. */
struct text_view {
    const char *at;
    size_t size;
};

struct text_view text_of(const char *string);

/* Returns the text before the first of the separators, and leaves in `text` what follows it. Both
 * parts lose the white space around them. */
struct text_view text_cut(struct text_view *text, const char *separators);

/* These ignore the case of letters. The second takes the prefix away. */
bool text_is(struct text_view text, const char *word);
bool text_accept(struct text_view *text, const char *prefix);

/* -1 unless it is all digits, and at most `most`. */
int text_number(struct text_view text, int most);

/* Parses a numeric address; names are never looked up. Multicast is marked as a group. */
bool text_address(struct text_view text, struct address *address);

/* Control characters become '?'. False if it had to be shortened. */
bool text_copy(struct text_view text, char *string, size_t capacity);

enum { TEXT_BUFFER_BYTES = 4096 };

/* Begins as all zeros. What does not fit is left out. */
struct text_buffer {
    size_t size;
    char text[TEXT_BUFFER_BYTES];
};

void text_buffer_printf(struct text_buffer *buffer, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
