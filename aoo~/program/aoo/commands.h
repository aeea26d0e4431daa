/* The subcommands of `aoo`. Each gets the words that follow its name, with NULL behind the last,
 * and returns the exit status. */
#pragma once

int devices_command(char *words[]);
int send_command(char *words[]);
int receive_command(char *words[]);
int list_command(char *words[]);
int check_command(char *words[]);
int record_command(char *words[]);
