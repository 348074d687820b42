#include "codec/mv/mv.h"

#include "codec/textbook/textbook.h"

enum {
    DEFAULT_N = 3,
    DEFAULT_L = 2,
    /* On Ethernet the defaults fill this much, so that IPv4 and IPv6 hosts choose the same. */
    ETHERNET_PACKET_BYTES = 1407,
    ETHERNET_MTU = 1500,
};

static uint64_t triangle(uint64_t L)
{
    return L * (L + 1) / 2;
}

/* The paper's nL - (L(L+1)(k-1)/2 + 1)/m, rounded down. */
static int64_t radius_of(uint64_t n, uint64_t m, uint64_t k, uint64_t L)
{
    return (int64_t)(n * L) - (int64_t)((triangle(L) * (k - 1) + m) / m);
}

/* The largest k that leaves a radius of nL - spent. */
static uint64_t largest_k(uint64_t m, uint64_t L, uint64_t spent)
{
    return (spent * m - 1) / triangle(L) + 1;
}

void ss_mv_complete(struct ss_params *params, size_t room)
{
    size_t per_byte = 8 / ss_field_bits(params->q);

    if (room > ETHERNET_PACKET_BYTES * per_byte && room <= ETHERNET_MTU * per_byte)
        room = ETHERNET_PACKET_BYTES * per_byte;
    if (room > MV_MAX_PACKET)
        room = MV_MAX_PACKET;
    ss_choose(&params->n, DEFAULT_N, params->q - 1);
    ss_choose(&params->own[MV_L], DEFAULT_L, MV_MAX_L);

    uint64_t n = params->n;
    uint64_t L = params->own[MV_L];
    bool sane = n >= 1 && n <= SS_MAX_N && L >= 1 && L <= MV_MAX_L;

    ss_choose(&params->own[MV_M], sane && room >= n ? (room / n - 1) / L : 1, UINT16_MAX);

    /* The message takes a third of the greatest radius, nL. */
    uint64_t m = params->own[MV_M];
    ss_choose(&params->own[MV_K], sane && m ? largest_k(m, L, (n * L + 2) / 3) : 1, UINT16_MAX);
}

static bool check_sizes(unsigned n, unsigned m, unsigned k, unsigned L, char why[SS_TEXT_SIZE])
{
    if (L < 1 || L > MV_MAX_L)
        return ss_refuse(why, "L = %u is out of range: use 1 to %d", L, MV_MAX_L);
    if (m < 1 || k < 1)
        return ss_refuse(why, "%s = 0 leaves no room for a message: use 1 or more", m ? "k" : "m");
    if (n * (L + 1) > SS_MAX_RANK)
        return ss_refuse(why, "n(L + 1) = %u is past the limit of %d: lower n or L", n * (L + 1),
                         SS_MAX_RANK);
    if (n * (1 + L * m) > MV_MAX_PACKET)
        return ss_refuse(why,
                         "a packet of n(1 + Lm) = %u symbols is past the limit of %d: "
                         "use m = %u or less",
                         n * (1 + L * m), MV_MAX_PACKET, (MV_MAX_PACKET / n - 1) / L);
    if (radius_of(n, m, k, L) < 0)
        return ss_refuse(why,
                         "k = %u is too large for n = %u, m = %u and L = %u: not even a clean "
                         "generation would decode. Use k = %u or less",
                         k, n, m, L, (unsigned)largest_k(m, L, (uint64_t)n * L));
    return true;
}

bool ss_mv_check(const struct ss_params *params, enum ss_decoder decoder, char why[SS_TEXT_SIZE])
{
    if (params->n >= params->q)
        return ss_refuse(why, "n = %u is too large for q = %u: mv needs n <= q - 1 = %u", params->n,
                         params->q, params->q - 1);
    if (!check_sizes(params->n, params->own[MV_M], params->own[MV_K], params->own[MV_L], why))
        return false;
    return decoder != SS_DECODER_TEXTBOOK || ss_textbook_check(params, why);
}

bool ss_mv_warning(const struct ss_params *params, char advice[SS_TEXT_SIZE])
{
    unsigned n = params->n;
    unsigned m = params->own[MV_M];
    unsigned k = params->own[MV_K];
    unsigned L = params->own[MV_L];

    if (L * (k - 1) < n * m)
        return false;
    return ss_advise(advice,
                     "L(k - 1) = %u is not below nm = %u: L = %u corrects as many errors with "
                     "shorter packets",
                     L * (k - 1), n * m, (n * m - 1) / (k - 1));
}

struct ss_shape ss_mv_shape(const struct ss_params *params)
{
    size_t m = params->own[MV_M];
    size_t k = params->own[MV_K];
    unsigned L = params->own[MV_L];

    return (struct ss_shape){
        .message_symbols = k,
        .packet_symbols = params->n * (1 + L * m),
        .radius = (int)radius_of(params->n, m, k, L),
        .erasure_weight = L,
        .max_list = L,
    };
}

/* For each L and m, the longest message that leaves the radius. */
void ss_mv_propose(struct ss_params params, const struct ss_demand *demand)
{
    uint64_t n = params.n;

    for (uint64_t L = 1; n < params.q && L <= MV_MAX_L && n * (L + 1) <= SS_MAX_RANK; L++) {
        uint64_t load = L * demand->erasures + demand->errors;

        for (uint64_t m = 1; load < n * L && n * (1 + L * m) <= demand->room; m++) {
            params.own[MV_M] = (unsigned)m;
            params.own[MV_K] = (unsigned)largest_k(m, L, n * L - load);
            params.own[MV_L] = (unsigned)L;
            demand->consider(demand->context, &params);
        }
    }
}
