#include "peers/rtp/stream_name.h"

#include "wire/rtp/text.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { WORD_BYTES = 128 };

/* Pd takes no word that begins with a plus for a number, nor `inf` or `0x10`. */
static bool is_number(const char *word, double *number)
{
    if (*word == '+' || word[strspn(word, "0123456789.eE+-")]) return false;
    char *end = NULL;
    *number = strtod(word, &end);
    return end != word && !*end && fabs(*number) < FLT_MAX;
}

static bool prints_as(double number, const char *said)
{
    char text[WORD_BYTES];
    snprintf(text, sizeof text, "%g", number);
    return strcmp(text, said) == 0;
}

bool stream_name_reads_as(const char *name, const char *said)
{
    struct text_view name_words = text_of(name), said_words = text_of(said);
    while (name_words.size > 0 || said_words.size > 0) {
        char word[WORD_BYTES], said_word[WORD_BYTES];
        text_copy(text_cut(&name_words, " "), word, sizeof word);
        text_copy(text_cut(&said_words, " "), said_word, sizeof said_word);
        double number = 0;
        if (strcmp(word, said_word) != 0 &&
            !(is_number(word, &number) &&
              (prints_as(number, said_word) || prints_as((float)number, said_word))))
            return false;
    }
    return true;
}
