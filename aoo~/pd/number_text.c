#include "pd/number_text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { LOSS_BYTES = 96 };

/* A backslash before the digits works too, but Pd drops it when it saves the patch. */
const char NUMBER_ADVICE[] = "To keep every character, put a letter before the digits, or type the "
                             "text into a symbol box and pass that on with $1";

/* A patch gives one key to many objects at once, and one line is enough for them all. */
static void warn_once(const struct args *args, const char *what, const char loss[LOSS_BYTES])
{
    static _Thread_local struct {
        double at;
        const char *what;
        char loss[LOSS_BYTES];
    } last;
    const double now = clock_getlogicaltime();
    if (last.at == now && last.what == what && strcmp(last.loss, loss) == 0) return;
    last.at = now;
    last.what = what;
    memcpy(last.loss, loss, LOSS_BYTES);
    post_error(args->owner, "%s: %s is a number, %s. %s", args->selector, what, loss,
               NUMBER_ADVICE);
}

void args_number_text(struct args *args, const char *what, enum text_kind kind, int digits,
                      char text[NUMBER_TEXT_BYTES])
{
    const double number = args_finite(args, what);
    (void)snprintf(text, NUMBER_TEXT_BYTES, "%.*g", digits, number);

    /* From 2^24 on, a float no longer tells whole numbers apart. */
    const bool is_rounded = strchr(text, 'e') || (t_float)strtod(text, NULL) != (t_float)number ||
                            fabs(number) >= 0x1p24;
    if (args->has_failed || (kind == TEXT_NAME && !is_rounded)) return;

    char loss[LOSS_BYTES] =
        "so its spelling may be lost: Pd reads 007 as 7, 1.50 as 1.5 and 1e5 as 100000";
    if (kind == TEXT_NAME)
        (void)snprintf(loss, sizeof loss, "which has become %s", text);
    else if (is_rounded)
        (void)snprintf(loss, sizeof loss, "of which no more than the first %d digits count",
                       digits);
    warn_once(args, what, loss);
}

static void take_words(struct args *args, const char *what, enum text_kind kind,
                       char text[MAXPDSTRING])
{
    while (args_remain(args)) {
        const char *word = args_peek_word(args);
        char number[NUMBER_TEXT_BYTES];
        if (word)
            args_accept(args, word);
        else
            args_number_text(args, what, kind, USUAL_DIGITS, number);
        sentence_add(text, " ", word ? word : number);
    }
}

void args_words(struct args *args, const char *what, char text[MAXPDSTRING])
{
    take_words(args, what, TEXT_NAME, text);
}

void args_secret_words(struct args *args, const char *what, char text[MAXPDSTRING])
{
    take_words(args, what, TEXT_SECRET, text);
}

const char *args_passphrase(struct args *args, char text[MAXPDSTRING])
{
    args_secret_words(args, "a part of the passphrase", text);
    if (!args_end(args)) return "";
    return *text ? text : NULL;
}
