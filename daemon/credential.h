/* Finds the key of a source or a sink. */
#ifndef DAEMON_CREDENTIAL_H
#define DAEMON_CREDENTIAL_H

#include "daemon/runtime.h"
#include "proto/node.h"

/*
 * Reads `option` if given, or else systemd's credential if there is one, or else `configured`.
 * False after failing the runtime.
 */
bool credential_load(struct runtime *runtime, const char *option, const char *configured,
                     uint8_t key[KEY_BYTES]);

#endif
