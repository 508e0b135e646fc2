#include <stdio.h>
#include <stdlib.h>

#define CHECK(ok) \
    do { \
        if (!(ok)) { \
            fprintf(stderr, "line %d: %s (last error: %s)\n", __LINE__, #ok, aee_last_error()); \
            exit(1); \
        } \
    } while (0)
#define OK(call) CHECK((call) == AEE_OK)
