#include "pd/args.h"

#include <math.h>
#include <stdarg.h>
#include <string.h>

enum { PHRASE_BYTES = 128 };

struct args args_of_message(const t_object *owner, const char *selector, const char *usage,
                            int count, const t_atom *atoms)
{
    return (struct args){
        .owner = owner, .selector = selector, .usage = usage, .atoms = atoms, .count = count};
}

struct args args_of_creation(const t_object *owner, const char *usage, int count,
                             const t_atom *atoms)
{
    return args_of_message(owner, NULL, usage, count, atoms);
}

static void advance(struct args *args)
{
    if (args->count == 0) return;
    args->atoms++;
    args->count--;
}

void args_fail(struct args *args, const char *format, ...)
{
    if (args->has_failed) return;
    args->has_failed = true;

    char reason[MAXPDSTRING];
    va_list values;
    va_start(values, format);
    vsnprintf(reason, sizeof reason, format, values);
    va_end(values);
    post_error(args->owner, "%s: %s", args->selector ? args->selector : "arguments", reason);
}

void args_fail_with_usage(struct args *args, const char *mistake)
{
    const char *name = args->selector ? args->selector : class_getname(args->owner->ob_pd);
    args_fail(args, "%s (usage: %s%s%s)", mistake, name, *args->usage ? " " : "", args->usage);
}

void args_reject(struct args *args, const char *what, const char *expected)
{
    char mistake[MAXPDSTRING];
    if (args->count == 0) {
        snprintf(mistake, sizeof mistake, "%s is missing; expected %s", what, expected);
    } else {
        char given[PHRASE_BYTES];
        atom_string(args->atoms, given, sizeof given);
        snprintf(mistake, sizeof mistake, "%s is '%s'; expected %s", what, given, expected);
    }
    args_fail_with_usage(args, mistake);
    advance(args);
}

bool args_remain(const struct args *args)
{
    return args->count > 0 && !args->has_failed;
}

const char *args_peek_word(const struct args *args)
{
    bool is_word = args_remain(args) && args->atoms->a_type == A_SYMBOL;
    return is_word ? args->atoms->a_w.w_symbol->s_name : NULL;
}

bool args_accept(struct args *args, const char *word)
{
    const char *next = args_peek_word(args);
    if (!next || strcmp(next, word) != 0) return false;
    advance(args);
    return true;
}

double args_peek_number(const struct args *args)
{
    return args_remain(args) && args->atoms->a_type == A_FLOAT ? args->atoms->a_w.w_float : NAN;
}

static double take_in_range(struct args *args, const char *what, double least, double most,
                            bool is_whole)
{
    double number = args_peek_number(args);
    if (number >= least && number <= most && (!is_whole || number == floor(number))) {
        advance(args);
        return number;
    }
    char expected[PHRASE_BYTES];
    snprintf(expected, sizeof expected, "a %snumber from %.10g to %.10g", is_whole ? "whole " : "",
             least, most);
    args_reject(args, what, expected);
    return least;
}

double args_number(struct args *args, const char *what, double least, double most)
{
    return take_in_range(args, what, least, most, false);
}

double args_wide_whole(struct args *args, const char *what, double least, double most)
{
    return take_in_range(args, what, least, most, true);
}

int args_whole(struct args *args, const char *what, int least, int most)
{
    return (int)args_wide_whole(args, what, least, most);
}

static double take_finite(struct args *args, const char *what, const char *expected)
{
    double number = args_peek_number(args);
    if (!isfinite(number)) {
        args_reject(args, what, expected);
        return 0;
    }
    advance(args);
    return number;
}

double args_finite(struct args *args, const char *what)
{
    return take_finite(args, what, "a finite number");
}

double args_clipped(struct args *args, double least, double most, bool is_whole)
{
    const double next = args_peek_number(args);
    if (is_whole && next != floor(next)) args_reject(args, "the value", "a whole number");
    const double number = args_finite(args, "the value");
    const double clipped = fmin(fmax(number, least), most);
    if (args_end(args) && clipped != number)
        post_error(args->owner, "%s: the value is %g; expected %g to %g, so using %g",
                   args->selector, number, least, most, clipped);
    return clipped;
}

bool args_flag(struct args *args, const char *what)
{
    return take_finite(args, what, "0 or 1") != 0;
}

t_symbol *args_symbol(struct args *args, const char *what)
{
    const char *word = args_peek_word(args);
    if (!word || !*word) {
        args_reject(args, what, "a symbol");
        return gensym("");
    }
    t_symbol *symbol = args->atoms->a_w.w_symbol;
    advance(args);
    return symbol;
}

int args_choice(struct args *args, const char *what, const char *const words[])
{
    for (int i = 0; words[i]; i++)
        if (args_accept(args, words[i])) return i;

    char expected[MAXPDSTRING] = "";
    for (int i = 0; words[i]; i++) sentence_add(expected, words[i + 1] ? ", " : " or ", words[i]);
    args_reject(args, what, expected);
    return 0;
}

bool args_end(struct args *args)
{
    if (args_remain(args)) args_fail_with_usage(args, "too many arguments");
    return !args->has_failed && !args->must_wait;
}

bool args_recover(struct args *args)
{
    bool had_failed = args->has_failed;
    args->has_failed = false;
    return had_failed;
}
