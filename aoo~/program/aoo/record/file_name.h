/* Makes a name from the network fit to be part of a file's name, on any system. */
#pragma once

/* With its terminator. It leaves room for a number and an extension. */
enum { FILE_NAME_BYTES = 128 };

/* Keeps letters, digits, printable characters beyond ASCII, and inside the name also spaces, `-`
 * and `.`. All else becomes `_`. The result is never empty, and never one of Windows' devices. */
void file_name_from(const char *text, char name[FILE_NAME_BYTES]);
