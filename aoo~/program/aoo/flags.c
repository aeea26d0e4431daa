#include "program/aoo/flags.h"

#include "program/aoo/json.h"
#include "program/aoo/report.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { HELP_COLUMN = 26 };

struct common_flags {
    bool is_json, is_quiet, wants_help;
};

static const struct flag COMMON_FLAGS[] = {
    {"--json", NULL, "for scripts: one JSON object a line", .type = FLAG_SWITCH,
     offsetof(struct common_flags, is_json)},
    {"--quiet", NULL, "print only results and what is wrong", .type = FLAG_SWITCH,
     offsetof(struct common_flags, is_quiet)},
    {"--help", NULL, "print this", .type = FLAG_SWITCH, offsetof(struct common_flags, wants_help)},
    {0},
};

static void print_flags(const struct flag *flags)
{
    for (const struct flag *flag = flags; flag->name; flag++) {
        int column = printf("  %s %s", flag->name, flag->value_name ? flag->value_name : "");
        for (const char *line = flag->help; *line; column = 0) {
            const int length = (int)strcspn(line, "\n");
            printf("%*s%.*s\n", column < HELP_COLUMN ? HELP_COLUMN - column : 1, "", length, line);
            line += length + (line[length] == '\n');
        }
    }
}

static void print_help(const struct command_line *line)
{
    printf("usage: aoo %s %s\n%s", report_command(), line->synopsis, line->description);
    for (const struct flag_group *group = line->groups; group && group->flags; group++) {
        if (group->title) printf("\n%s:\n", group->title);
        print_flags(group->flags);
    }
    puts("\nMessages:");
    print_flags(COMMON_FLAGS);
    printf("\nExamples:\n%s", line->examples);
}

bool flags_parse_number(const char *text, double least, double most, double *number)
{
    char *end = NULL;
    const double value = strtod(text, &end);
    if (end == text || *end || !(value >= least && value <= most)) return false;
    *number = value;
    return true;
}

bool flags_parse_integer(const char *text, int least, int most, int *number)
{
    double value = 0;
    if (!flags_parse_number(text, least, most, &value) || value != floor(value)) return false;
    *number = (int)value;
    return true;
}

static bool parse_choice(const char *text, const char *choices, int *index)
{
    for (int i = 0; *choices; i++) {
        const size_t length = strcspn(choices, "|");
        if (length == strlen(text) && strncmp(text, choices, length) == 0) {
            *index = i;
            return true;
        }
        choices += length + (choices[length] == '|');
    }
    return false;
}

static bool append(struct word_list *list, const char *word)
{
    if (list->count == MAX_LISTED_WORDS)
        return report_error("'%s' is one too many; the most is %d", word, MAX_LISTED_WORDS);
    list->words[list->count++] = word;
    return true;
}

static bool take_value(const struct flag *flag, const char *text, void *field)
{
    if (!text || !*text) return report_error("%s needs a value: %s", flag->name, flag->value_name);
    switch (flag->type) {
    case FLAG_INTEGER:
        return flags_parse_integer(text, (int)flag->least, (int)flag->most, field) ||
               report_error("%s is '%s'; expected a whole number from %.10g to %.10g", flag->name,
                            text, flag->least, flag->most);
    case FLAG_NUMBER:
        return flags_parse_number(text, flag->least, flag->most, field) ||
               report_error("%s is '%s'; expected a number from %.10g to %.10g", flag->name, text,
                            flag->least, flag->most);
    case FLAG_LIST: return append(field, text);
    case FLAG_CHOICE:
    case FLAG_CUSTOM:
        return (flag->parse ? flag->parse(text, field)
                            : parse_choice(text, flag->choices, field)) ||
               report_error("%s is '%s'; expected %s", flag->name, text, flag->choices);
    default: *(const char **)field = text; return true;
    }
}

static const struct flag *find_flag(const struct flag_group *groups, const char *word, void **field)
{
    const size_t length = strcspn(word, "=");
    for (const struct flag_group *group = groups; group && group->flags; group++) {
        for (const struct flag *flag = group->flags; flag->name; flag++) {
            if (strlen(flag->name) != length || strncmp(word, flag->name, length) != 0) continue;
            *field = (char *)group->values + flag->offset;
            return flag;
        }
    }
    return NULL;
}

/* Returns how many words it has taken, or 0 after an error. An unknown flag's value is not shown,
 * since it may be a secret. */
static int take_flag(const struct command_line *line, struct common_flags *common, char *words[])
{
    const char *word = strcmp(words[0], "-h") == 0 ? "--help" : words[0];
    const char *equals = strchr(word, '=');
    const struct flag_group common_groups[] = {{NULL, COMMON_FLAGS, common}, {0}};
    void *field = NULL;
    const struct flag *flag = find_flag(line->groups, word, &field);
    if (!flag) flag = find_flag(common_groups, word, &field);
    if (!flag)
        return report_error("unknown option '%.*s'; 'aoo %s --help' lists them",
                            (int)strcspn(word, "="), word, report_command());
    if (flag->type == FLAG_SWITCH) {
        *(bool *)field = true;
        return equals ? report_error("%s takes no value", flag->name) : 1;
    }
    if (equals) return take_value(flag, equals + 1, field);
    const bool is_flag_next = words[1] && strncmp(words[1], "--", 2) == 0;
    return take_value(flag, is_flag_next ? NULL : words[1], field) ? 2 : 0;
}

bool flags_read(const struct command_line *line, char *words[], struct word_list *operands,
                int *status)
{
    struct common_flags common = {0};
    bool takes_flags = true;
    operands->count = 0;
    *status = STATUS_MISUSED;
    for (int taken = 0; *words && !common.wants_help; words += taken) {
        taken = 1;
        if (takes_flags && strcmp(*words, "--") == 0)
            takes_flags = false;
        else if (takes_flags && words[0][0] == '-' && words[0][1])
            taken = take_flag(line, &common, words);
        else
            taken = append(operands, *words);
        if (taken == 0) return false;
    }
    if (common.wants_help) {
        print_help(line);
        *status = STATUS_DONE;
        return false;
    }
    if (operands->count > line->most_operands)
        return report_error("unexpected '%s'", operands->words[line->most_operands]);
    if (operands->count < line->least_operands)
        return report_error("%s is missing; see 'aoo %s --help'", line->operand_name,
                            report_command());
    if (common.is_json) json_enable();
    if (common.is_quiet) report_set_quiet();
    return true;
}
