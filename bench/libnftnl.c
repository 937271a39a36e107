/* usage: libnftnl FILE ROUNDS RULES-AT-A-TIME. Prints the seconds to parse, build and print, a round to a line. */
#include <libmnl/libmnl.h>
#include <libnftnl/rule.h>
#include <linux/netfilter/nf_tables.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

int main(int argc, char **argv) {
  FILE *file = argc == 4 ? fopen(argv[1], "rb") : NULL;
  if (!file) return 2;
  fseek(file, 0, SEEK_END);
  size_t size = ftell(file), at_once = atoi(argv[3]);
  rewind(file);
  char *input = malloc(size), *output = malloc(2 * size + 65536);
  struct nftnl_rule **rules = malloc(size / 20 * sizeof *rules);
  if (fread(input, 1, size, file) != size) return 1;

  for (int round = atoi(argv[2]); round > 0; round--) {
    double parse = 0, build = 0, print = 0;
    struct nlmsghdr *message = (void *)input;
    for (int left = size; mnl_nlmsg_ok(message, left);) {
      size_t count = 0;
      double start = now();
      for (; count < at_once && mnl_nlmsg_ok(message, left); message = mnl_nlmsg_next(message, &left)) {
        if ((message->nlmsg_type & 255) != NFT_MSG_NEWRULE) continue;
        rules[count] = nftnl_rule_alloc();
        if (nftnl_rule_nlmsg_parse(message, rules[count++]) < 0) return 1;
      }
      double parsed = now();
      char *at = output;
      for (size_t i = 0; i < count; i++) {
        struct nlmsghdr *request = nftnl_nlmsg_build_hdr(at, NFT_MSG_NEWRULE, 1, NLM_F_CREATE | NLM_F_APPEND, i);
        nftnl_rule_nlmsg_build_payload(request, rules[i]);
        at += request->nlmsg_len;
      }
      double built = now();
      at = output;
      for (size_t i = 0; i < count; i++) at += nftnl_rule_snprintf(at, 8192, rules[i], NFTNL_OUTPUT_DEFAULT, 0);
      double printed = now();
      /* Freeing counts as parsing, as collecting garbage does on the other side. */
      for (size_t i = 0; i < count; i++) nftnl_rule_free(rules[i]);
      parse += parsed - start + now() - printed;
      build += built - parsed;
      print += printed - built;
    }
    printf("%f %f %f\n", parse, build, print);
  }
  return 0;
}
