#include "daemon/net/inbox.h"

#include <netinet/udp.h>
#include <string.h>

static void reset_slot(struct inbox *inbox, unsigned index)
{
    struct inbox_slot *slot = &inbox->slot[index];

    inbox->messages[index].msg_hdr = (struct msghdr){
        .msg_name = &slot->from,
        .msg_namelen = sizeof slot->from,
        .msg_iov = &slot->piece,
        .msg_iovlen = 1,
        .msg_control = slot->control,
        .msg_controllen = sizeof slot->control,
    };
}

void inbox_init(struct inbox *inbox, size_t slot_bytes)
{
    size_t fit = INBOX_BYTES / slot_bytes;

    inbox->slots = fit < INBOX_MAX_SLOTS ? (unsigned)fit : INBOX_MAX_SLOTS;
    inbox->filled = 0;
    for (unsigned i = 0; i < inbox->slots; i++) {
        inbox->slot[i].piece = (struct iovec){inbox->bytes + i * slot_bytes, slot_bytes};
        reset_slot(inbox, i);
    }
}

bool inbox_fill(struct inbox *inbox, int fd)
{
    for (unsigned i = 0; i < inbox->filled; i++)
        reset_slot(inbox, i);

    /* An error here is passing, and costs at most datagrams, which the links repair. */
    int count = recvmmsg(fd, inbox->messages, inbox->slots, 0, NULL);

    inbox->filled = count < 0 ? 0 : (unsigned)count;
    return inbox->filled == inbox->slots;
}

static void read_control(const struct cmsghdr *header, const void *value, struct arrival *arrival)
{
    if (header->cmsg_level == SOL_UDP && header->cmsg_type == UDP_GRO) {
        int segment;

        memcpy(&segment, value, sizeof segment);
        if (segment > 0)
            arrival->segment = (size_t)segment;
    } else if (header->cmsg_level == IPPROTO_IP && header->cmsg_type == IP_PKTINFO) {
        struct in_pktinfo info;

        memcpy(&info, value, sizeof info);
        arrival->to.v4 = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr = info.ipi_spec_dst};
    } else if (header->cmsg_level == IPPROTO_IPV6 && header->cmsg_type == IPV6_PKTINFO) {
        struct in6_pktinfo info;

        memcpy(&info, value, sizeof info);
        arrival->to.v6 =
            (struct sockaddr_in6){.sin6_family = AF_INET6, .sin6_addr = info.ipi6_addr};
    }
}

struct arrival inbox_arrival(struct inbox *inbox, unsigned index)
{
    struct msghdr *message = &inbox->messages[index].msg_hdr;
    struct arrival arrival = {
        .from = &inbox->slot[index].from,
        .bytes = inbox->slot[index].piece.iov_base,
        .size = inbox->messages[index].msg_len,
        .segment = inbox->messages[index].msg_len,
    };

    for (struct cmsghdr *header = CMSG_FIRSTHDR(message); header;
         header = CMSG_NXTHDR(message, header))
        read_control(header, CMSG_DATA(header), &arrival);
    return arrival;
}
