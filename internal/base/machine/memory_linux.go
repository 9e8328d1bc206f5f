package machine

import (
	"os"
	"path"
	"strconv"
	"strings"
	"syscall"
)

func memory() uint64 {
	least := uint64(unknownMemory)
	var info syscall.Sysinfo_t
	if syscall.Sysinfo(&info) == nil {
		least = uint64(info.Totalram) * uint64(info.Unit) //nolint:unconvert // its width differs by platform
	}
	for _, resource := range []int{syscall.RLIMIT_DATA, syscall.RLIMIT_AS} {
		var limit syscall.Rlimit
		if syscall.Getrlimit(resource, &limit) == nil {
			least = min(least, limit.Cur)
		}
	}
	for _, file := range groupLimitFiles() {
		text, _ := os.ReadFile(file) // most do not exist, and "max" is no number
		if limit, err := strconv.ParseUint(strings.TrimSpace(string(text)), 10, 64); err == nil {
			least = min(least, limit)
		}
	}
	return least
}

// groupLimitFiles covers both versions of control groups, and each ancestor of ours.
func groupLimitFiles() (files []string) {
	groups, _ := os.ReadFile("/proc/self/cgroup")
	for line := range strings.Lines(string(groups)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) < 3 || fields[1] != "" && fields[1] != "memory" {
			continue
		}
		for group := path.Clean("/" + fields[2]); ; group = path.Dir(group) {
			files = append(files,
				path.Join("/sys/fs/cgroup", group, "memory.max"),
				path.Join("/sys/fs/cgroup/memory", group, "memory.limit_in_bytes"))
			if group == "/" {
				break
			}
		}
	}
	return files
}
