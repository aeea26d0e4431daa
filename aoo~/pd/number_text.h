/* Numbers in keys, passwords and names. Pd has made floats of them before we see them, so the
 * text that was typed is gone. Peers must agree on the text, so how we write them never changes;
 * the user is told what that costs. */
#pragma once

#include "pd/args.h"

enum { NUMBER_TEXT_BYTES = 32, USUAL_DIGITS = 6 };

enum text_kind {
    TEXT_NAME,   /* others see it, so only a loss that is certain is an error */
    TEXT_SECRET, /* any number is an error, and is not printed */
};

/* A sentence: how to write digits so that they arrive. */
extern const char NUMBER_ADVICE[];

/* Takes a number, and writes so many of its digits. The message goes on after such an error. */
void args_number_text(struct args *args, const char *what, enum text_kind kind, int digits,
                      char text[NUMBER_TEXT_BYTES]);
