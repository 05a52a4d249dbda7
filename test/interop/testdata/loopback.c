/* Preloaded into freeDiameterd, which ignores a loopback ListenOn and would listen on every address. */
#include <netinet/in.h>
#include <sys/syscall.h>
#include <unistd.h>

int bind(int fd, const struct sockaddr *address, socklen_t length) {
    if (address->sa_family != AF_INET) return syscall(SYS_bind, fd, address, length);
    struct sockaddr_in loopback = *(const struct sockaddr_in *)address;
    loopback.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    return syscall(SYS_bind, fd, &loopback, sizeof loopback);
}
