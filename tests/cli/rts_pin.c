/* Preloaded into ohmdeck, it gives a pseudo-terminal an RTS pin. Each change of the pin, and each write to that port,
   is a line in the file that RTS_LOG names: the process, the nanoseconds, and "high", "low" or the number of bytes. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <time.h>
#include <unistd.h>

static void note(const char *what) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    FILE *log = fopen(getenv("RTS_LOG"), "ae");
    fprintf(log, "%d %lld %s\n", getpid(), now.tv_sec * 1000000000LL + now.tv_nsec, what);
    fclose(log);
}

int ioctl(int fd, unsigned long request, ...) {
    va_list arguments;
    va_start(arguments, request);
    int *argument = va_arg(arguments, int *);
    va_end(arguments);
    if ((request == TIOCMBIS || request == TIOCMBIC) && *argument == TIOCM_RTS) {
        note(request == TIOCMBIS ? "high" : "low");
        return 0;
    }
    int (*real)(int, unsigned long, ...) = dlsym(RTLD_NEXT, "ioctl");
    return real(fd, request, argument);
}

ssize_t write(int fd, const void *bytes, size_t count) {
    if (isatty(fd)) {
        char number[24];
        snprintf(number, sizeof number, "%zu", count);
        note(number);
    }
    ssize_t (*real)(int, const void *, size_t) = dlsym(RTLD_NEXT, "write");
    return real(fd, bytes, count);
}
