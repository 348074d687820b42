/* The testbed that most tests change in one place. Messages count on its line numbers. */
#ifndef TESTS_CONF_SAMPLE_H
#define TESTS_CONF_SAMPLE_H

#include "tests/support/testbeds.h"

static const char sample[] =
    /*  1 */
    "{\n"
    /*  2 */ "'code': {'name': 'mv', 'q': 256, 'n': 3, 'm': 234, 'k': 156, 'L': 2},\n"
    /*  3 */ "'key_file': 'testbed.key', 'mtu': 1500,\n"
    /*  4 */ "'nodes': {\n"
    /*  5 */ "'src': {'role': 'source', 'address': '127.0.0.1:7001', 'sink_timeout_s': 2.5,\n"
    /*  6 */ "  'input': {'file': 'in.bin'}, 'to': ['good', 'evil']},\n"
    /*  7 */ "'good': {'role': 'relay', 'address': '127.0.0.1:7002', 'metrics_file': 'good.prom',\n"
    /*  8 */ "  'to': [{'node': 'mix', 'rate_mbps': 12.5, 'loss': 0.1, 'max_rank': 9}]},\n"
    /*  9 */ "'evil': {'role': 'relay', 'address': '127.0.0.1:7003', 'to': ['mix'],\n"
    /* 10 */ "  'faults': {'attack': 'forge', 'inject': 4, 'seed': 7}},\n"
    /* 11 */ "'mix': {'role': 'relay', 'address': '127.0.0.1:7004', 'to': ['dst', 'spare']},\n"
    /* 12 */ "'dst': {'role': 'sink', 'address': '127.0.0.1:7005', 'decoder': 'list',\n"
    /* 13 */ "  'output': {'file': 'out.bin'}},\n"
    /* 14 */ "'spare': {'role': 'sink', 'address': '127.0.0.1:7006', 'output': {'file': '-'}}\n"
    /* 15 */ "}}\n";

/* Up to three replacements, each an old text and a new one. */
struct edit {
    const char *texts[6];
};

static inline const char *edited(const struct edit *edit)
{
    const char *text = sample;

    for (int i = 0; i < 6 && edit->texts[i]; i += 2)
        text = replaced(text, edit->texts[i], edit->texts[i + 1]);
    return text;
}

#endif
