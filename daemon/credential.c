#include "daemon/credential.h"

#include "conf/key.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

enum {
    PLACEHOLDER_BYTES = 1 /* what the unit passes on a host that has no key */
};

static bool find_credential(char path[PATH_MAX])
{
    const char *folder = getenv("CREDENTIALS_DIRECTORY");
    struct stat status;

    return folder && snprintf(path, PATH_MAX, "%s/testbed.key", folder) < PATH_MAX &&
           stat(path, &status) == 0 && status.st_size > PLACEHOLDER_BYTES;
}

bool credential_load(struct runtime *runtime, const char *option, const char *configured,
                     uint8_t key[KEY_BYTES])
{
    char credential[PATH_MAX];
    const char *path = option;
    struct conf_error error;
    bool exposed = false;

    if (!path)
        path = find_credential(credential) ? credential : configured;
    if (!path) {
        conf_fail(&error, "A source or sink needs a key. Make one with `subspace keygen "
                          "testbed.key`, and name it as \"key_file\" or with --key-file.");
        return runtime_misconfigured(runtime, &error);
    }
    if (!key_load(path, key, &exposed, &error))
        return runtime_misconfigured(runtime, &error);
    if (exposed && path != credential)
        runtime_log(runtime, EVENT(LEVEL_WARN, "key_exposed", TEXT("path", path),
                                   MESSAGE("Other users can read the key %s, and with it forge "
                                           "data. Run chmod 600 on it.",
                                           path)));
    return true;
}
