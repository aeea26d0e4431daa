#include "os/platform.h"

#include "os/terminal.h"

#include <fcntl.h>
#include <io.h>
#include <windows.h>

int terminal_columns(FILE *stream)
{
    HANDLE console = (HANDLE)_get_osfhandle(_fileno(stream));
    CONSOLE_SCREEN_BUFFER_INFO info;
    DWORD mode = 0;
    if (!GetConsoleMode(console, &mode) || !GetConsoleScreenBufferInfo(console, &info) ||
        !SetConsoleMode(console, mode | ENABLE_VIRTUAL_TERMINAL_PROCESSING))
        return 0;
    return info.srWindow.Right - info.srWindow.Left + 1;
}

void terminal_use_binary(FILE *stream)
{
    _setmode(_fileno(stream), _O_BINARY);
}

/* The audio libraries of Windows write nothing there. */
FILE *terminal_reserve_stderr(void)
{
    return stderr;
}
