/* The subcommands of `aoo`. Each gets the words that follow its name, with NULL behind the last,
 * and returns the exit status. */
#pragma once

int check_command(char *words[]);
