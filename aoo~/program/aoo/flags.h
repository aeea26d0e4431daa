/* Reads a subcommand's words by tables of flags, and prints its --help from the same tables. A
 * value follows as `--flag value` or `--flag=value`; flags and operands may mix, and `--` ends the
 * flags. Every subcommand has --json, --quiet and --help. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum { MAX_LISTED_WORDS = 256 };

/* The texts are those of the command line, and last as long as the program. */
struct word_list {
    int count;
    const char *words[MAX_LISTED_WORDS];
};

/* Each with the type of its field. A flag that is not given leaves its field as it was. */
enum flag_type {
    FLAG_SWITCH,  /* bool */
    FLAG_INTEGER, /* int, from `least` to `most` */
    FLAG_NUMBER,  /* double, likewise */
    FLAG_TEXT,    /* const char *, never empty */
    FLAG_LIST,    /* struct word_list: the flag may be repeated */
    FLAG_CHOICE,  /* int: which of the `choices`, such as "off|on|clock" */
    FLAG_CUSTOM   /* whatever `parse` writes; `choices` says what is expected if that fails */
};

/* A table of these ends with {0}. */
struct flag {
    const char *name;       /* "--port" */
    const char *value_name; /* "PORT", or NULL for a switch */
    const char *help;       /* up to 54 columns a line, with the default in parentheses */
    enum flag_type type;
    size_t offset; /* of its field in the group's `values` */
    double least, most;
    const char *choices;
    bool (*parse)(const char *text, void *field);
};

/* A list of these ends with {0}. With a NULL title, a group goes on under the one before. */
struct flag_group {
    const char *title;
    const struct flag *flags;
    void *values;
};

struct command_line {
    const char *synopsis;    /* what follows "aoo COMMAND " */
    const char *description; /* this and `examples` are whole lines */
    const char *examples;
    const char *operand_name; /* for the error when there are too few */
    int least_operands, most_operands;
    const struct flag_group *groups;
};

/* Returns false if the program is to end with `*status`, having said why or printed the help. */
bool flags_read(const struct command_line *line, char *words[], struct word_list *operands,
                int *status);

/* The whole text is one such number. These report nothing. */
bool flags_parse_number(const char *text, double least, double most, double *number);
bool flags_parse_integer(const char *text, int least, int most, int *number);
