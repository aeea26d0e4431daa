/* aoo: sends, plays, records and checks streams without Pd. It uses the library only through
 * aoo_tilde.h. This file picks the subcommand. */
#include "aoo_tilde.h"
#include "os/process.h"
#include "program/aoo/commands.h"
#include "program/aoo/report.h"

#include <stdio.h>
#include <string.h>

static const struct subcommand {
    const char *name, *summary;
    int (*run)(char *words[]);
} SUBCOMMANDS[] = {
    {"devices", "list the sound devices", devices_command},
    {"send", "send a device, JACK ports or a file", send_command},
    {"receive", "play what comes, on a device, JACK ports or into a file", receive_command},
    {"list", "show who is announced on the local network", list_command},
    {"record", "write each source to a file of its own, all in step", record_command},
    {"check", "measure the path to another machine, and advise settings", check_command},
    {NULL, NULL, NULL},
};

static void print_help(void)
{
    puts("usage: aoo COMMAND [OPTION]...\n"
         "Sends, plays and records audio over a network, and checks that network.\n");
    for (const struct subcommand *command = SUBCOMMANDS; command->name; command++)
        printf("  %-9s %s\n", command->name, command->summary);
    puts("\nExamples:\n"
         "  aoo receive --port 9000\n"
         "  aoo send --file song.flac stage.local:9000\n"
         "\n'aoo COMMAND --help' lists a command's options, and 'aoo --version' the version.");
}

static int run(const char *name, char *words[])
{
    if (!name) return report_misuse("a command is missing; 'aoo --help' lists them");
    if (strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0 || strcmp(name, "help") == 0) {
        print_help();
        return STATUS_DONE;
    }
    if (strcmp(name, "--version") == 0) {
        printf("aoo %s\n", aoot_version());
        return STATUS_DONE;
    }
    for (const struct subcommand *command = SUBCOMMANDS; command->name; command++) {
        if (strcmp(name, command->name) != 0) continue;
        report_set_command(command->name);
        return command->run(words);
    }
    return report_misuse("unknown command '%s'; 'aoo --help' lists them", name);
}

int main(int count, char *words[])
{
    process_catch_signals();
    if (count > 2 && strcmp(words[1], "help") == 0)
        return report_end(run(words[2], (char *[]){"--help", NULL}));
    return report_end(count > 1 ? run(words[1], words + 2) : run(NULL, NULL));
}
