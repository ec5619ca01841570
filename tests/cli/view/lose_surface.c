// Stands in for the Vulkan loader, and passes calls on to the one in REAL_LOADER. While the file
// `lost` exists the surface is lost, and only creating another one removes that file.

#include <dlfcn.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { SURFACE_LOST = -1000000000 };

typedef void *LookUp(void *owner, const char *name);
typedef int Create(void *instance, void *info, void *allocator, void *surface);
typedef int Acquire(void *device, uint64_t swapchain, uint64_t timeout, uint64_t semaphore, uint64_t fence, void *index);

static LookUp *real_device_look_up;
static Create *real_create_surface, *real_create_swapchain;
static Acquire *real_acquire;

static int is_lost(void) { return access("lost", F_OK) == 0; }

static int create_surface(void *instance, void *info, void *allocator, void *surface) {
    unlink("lost");
    return real_create_surface(instance, info, allocator, surface);
}

static int create_swapchain(void *device, void *info, void *allocator, void *swapchain) {
    return is_lost() ? SURFACE_LOST : real_create_swapchain(device, info, allocator, swapchain);
}

static int acquire(void *device, uint64_t swapchain, uint64_t timeout, uint64_t semaphore, uint64_t fence, void *index) {
    return is_lost() ? SURFACE_LOST : real_acquire(device, swapchain, timeout, semaphore, fence, index);
}

#define REPLACE(wanted, real, ours) if (found && !strcmp(name, wanted)) { real = found; return ours; }

static void *device_look_up(void *device, const char *name) {
    void *found = real_device_look_up(device, name);
    REPLACE("vkCreateSwapchainKHR", real_create_swapchain, create_swapchain)
    REPLACE("vkAcquireNextImageKHR", real_acquire, acquire)
    return found;
}

void *vkGetInstanceProcAddr(void *instance, const char *name) {
    LookUp *real_look_up = dlsym(dlopen(getenv("REAL_LOADER"), RTLD_NOW), "vkGetInstanceProcAddr");
    void *found = real_look_up(instance, name);
    REPLACE("vkGetDeviceProcAddr", real_device_look_up, device_look_up)
    REPLACE("vkCreateXlibSurfaceKHR", real_create_surface, create_surface)
    return found;
}
