#include "os/platform.h"

#include "os/process.h"

#include <stdatomic.h>
#include <windows.h>

static atomic_bool is_asked_to_end;

int process_allow_descriptors(int count)
{
    return count; /* only memory limits sockets */
}

static BOOL WINAPI note_request(DWORD kind)
{
    (void)kind;
    atomic_store(&is_asked_to_end, true);
    return TRUE;
}

void process_catch_signals(void)
{
    SetConsoleCtrlHandler(note_request, TRUE);
}

bool process_is_asked_to_end(void)
{
    return atomic_load(&is_asked_to_end);
}

void process_forget_request_to_end(void)
{
    atomic_store(&is_asked_to_end, false);
}
