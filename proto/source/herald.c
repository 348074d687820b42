#include "proto/source/herald.h"

void herald_send(struct herald *herald, struct notice notice, unsigned copies)
{
    uint8_t datagram[MAX_CONTROL_BYTES];

    notice.epoch = herald->keys->epoch;
    while (copies-- > 0) {
        notice.serial = ++herald->serial;
        links_send_notice(herald->links, datagram, notice_write(datagram, herald->keys, &notice));
    }
}
