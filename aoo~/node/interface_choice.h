/* The network interface that the user has chosen for multicast or discovery. It is kept as text,
 * since an interface's index and addresses may change. For one thread at a time. */
#pragma once

#include "node/problem.h"
#include "os/interfaces.h"

/* Begins as all zeros, which is no choice. */
struct interface_choice {
    char text[HOST_TEXT_BYTES];      /* empty for none */
    char name[INTERFACE_NAME_BYTES]; /* of the interface that the text has named */
    char awaited[HOST_TEXT_BYTES];   /* a later choice that is not up yet, as during boot */
};

/* NULL clears the choice. If the text names no interface that is up, it returns false, keeps the
 * earlier choice, and awaits the new one. It scans the interfaces, which may take a while. */
bool interface_choice_set(struct interface_choice *choice, const char *text,
                          struct problem *problem);

/* Chooses the awaited one, if it is among these. */
void interface_choice_refresh(struct interface_choice *choice, const struct interfaces *interfaces);

/* NULL if none is chosen, or it is away. One whose address has changed is found by its name. */
const struct interface *interface_choice_find(const struct interface_choice *choice,
                                              const struct interfaces *interfaces);
