#include "node/interface_choice.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void interface_choice_refresh(struct interface_choice *choice, const struct interfaces *interfaces)
{
    const struct interface *found =
        choice->awaited[0] ? interfaces_find(interfaces, choice->awaited) : NULL;
    if (!found) return;
    memcpy(choice->text, choice->awaited, sizeof choice->text);
    memcpy(choice->name, found->name, sizeof choice->name);
    choice->awaited[0] = '\0';
}

const struct interface *interface_choice_find(const struct interface_choice *choice,
                                              const struct interfaces *interfaces)
{
    if (!choice->text[0]) return NULL;
    const struct interface *found = interfaces_find(interfaces, choice->text);
    return found ? found : interfaces_find(interfaces, choice->name);
}

bool interface_choice_set(struct interface_choice *choice, const char *text,
                          struct problem *problem)
{
    if (!text) {
        *choice = (struct interface_choice){0};
        return true;
    }
    snprintf(choice->awaited, sizeof choice->awaited, "%s", text);
    struct interfaces *interfaces = interfaces_scan();
    interface_choice_refresh(choice, interfaces);
    free(interfaces);
    return (*text && !choice->awaited[0]) ||
           problem_set(problem,
                       "no network interface with the name or address %.64s is up; it will be "
                       "used when one is",
                       text);
}
