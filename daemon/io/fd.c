#include "daemon/io/fd.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool await(int fd, short event)
{
    return poll(&(struct pollfd){.fd = fd, .events = event}, 1, -1) > 0;
}

int fd_write_all(int fd, const void *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = write(fd, (const char *)bytes + done, size - done);

        if (count >= 0)
            done += (size_t)count;
        else if (errno == EAGAIN)
            await(fd, POLLOUT);
        else if (errno != EINTR)
            return errno;
    }
    return 0;
}

ssize_t fd_read_some(int fd, void *bytes, size_t room)
{
    for (;;) {
        ssize_t count = await(fd, POLLIN) ? read(fd, bytes, room) : -1;

        if (count >= 0 || (errno != EAGAIN && errno != EINTR))
            return count;
    }
}

ssize_t fd_read_at(int fd, void *bytes, size_t room, off_t offset)
{
    size_t done = 0;

    while (done < room) {
        ssize_t count = pread(fd, (char *)bytes + done, room - done, offset + (off_t)done);

        if (count == 0)
            break;
        if (count > 0)
            done += (size_t)count;
        else if (errno != EINTR)
            return -1;
    }
    return (ssize_t)done;
}

bool fd_same_bytes(int first, int second)
{
    struct stat status[2];
    char blocks[2][1 << 16];

    if (fstat(first, &status[0]) || fstat(second, &status[1]) || !S_ISREG(status[0].st_mode) ||
        !S_ISREG(status[1].st_mode) || status[0].st_size != status[1].st_size)
        return false;
    for (off_t offset = 0;;) {
        ssize_t count = fd_read_at(first, blocks[0], sizeof blocks[0], offset);

        if (count < 0 || fd_read_at(second, blocks[1], sizeof blocks[1], offset) != count ||
            memcmp(blocks[0], blocks[1], (size_t)count) != 0)
            return false;
        if (count == 0)
            return true;
        offset += count;
    }
}

void fd_close(int *fd)
{
    if (*fd >= 0)
        close(*fd);
    *fd = -1;
}
