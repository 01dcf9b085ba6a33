// Zstandard at several levels: entropy coding, match finding, inline assembly and BMI dispatch.
#define ZSTD_DEPS_NEED_MALLOC
#define ZSTD_DEPS_NEED_MATH64
#define ZSTD_DISABLE_ASM 1
#define XXH_INLINE_ALL
#include "zstd-napi/deps/zstd/lib/common/debug.c"
#include "zstd-napi/deps/zstd/lib/common/entropy_common.c"
#include "zstd-napi/deps/zstd/lib/common/error_private.c"
#include "zstd-napi/deps/zstd/lib/common/fse_decompress.c"
#include "zstd-napi/deps/zstd/lib/common/zstd_common.c"
#include "zstd-napi/deps/zstd/lib/compress/fse_compress.c"
#include "zstd-napi/deps/zstd/lib/compress/hist.c"
#include "zstd-napi/deps/zstd/lib/compress/huf_compress.c"
#include "zstd-napi/deps/zstd/lib/compress/zstd_compress_literals.c"
#include "zstd-napi/deps/zstd/lib/compress/zstd_compress_sequences.c"
#include "zstd-napi/deps/zstd/lib/compress/zstd_compress_superblock.c"
#include "zstd-napi/deps/zstd/lib/compress/zstd_preSplit.c"
#include "zstd-napi/deps/zstd/lib/compress/zstd_compress.c"
#include "zstd-napi/deps/zstd/lib/compress/zstd_double_fast.c"
#include "zstd-napi/deps/zstd/lib/compress/zstd_fast.c"
#include "zstd-napi/deps/zstd/lib/compress/zstd_lazy.c"
#include "zstd-napi/deps/zstd/lib/compress/zstd_ldm.c"
#include "zstd-napi/deps/zstd/lib/compress/zstd_opt.c"
#include "zstd-napi/deps/zstd/lib/decompress/huf_decompress.c"
#include "zstd-napi/deps/zstd/lib/decompress/zstd_ddict.c"
#include "zstd-napi/deps/zstd/lib/decompress/zstd_decompress.c"
#include "zstd-napi/deps/zstd/lib/decompress/zstd_decompress_block.c"
#include <stdio.h>

enum { SIZE = 3 << 20 };
static char text[SIZE], packed[SIZE + 100000], unpacked[SIZE];

int main(void) {
  unsigned state = 7;
  for (int at = 0; at < SIZE - 32;) {
    state = state * 1664525 + 1013904223;
    at += sprintf(text + at, "k%x=%u, ", (state >> 20) * (state >> 28) % 2003, state >> 27);
  }
  for (int level = 1; level <= 16; level += 3) {
    size_t length = level > 10 ? SIZE / 4 : SIZE, size = ZSTD_compress(packed, sizeof packed, text, length, level), restored = 0;
    for (int round = 0; round < 4; round++) restored = ZSTD_decompress(unpacked, SIZE, packed, size);
    printf("%zu %zu %d\n", size, restored, !memcmp(text, unpacked, length));
  }
  return 0;
}
