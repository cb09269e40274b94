package staging

import (
	"bytes"
	"fmt"
	"os"
	"strconv"
	"strings"
)

func bootID() (string, error) {
	id, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return string(id), err
}

// machineID is empty on systems that have none; the host's name must then do.
func machineID() string {
	id, _ := os.ReadFile("/etc/machine-id")
	return string(id)
}

func pidNamespace() string {
	name, _ := os.Readlink("/proc/self/ns/pid")
	return name
}

// processStart returns when a process started, in clock ticks since boot, and whether it has
// ended and only waits for its parent.
func processStart(pid int) (started uint64, zombie bool, err error) {
	path := fmt.Sprintf("/proc/%d/stat", pid)
	stat, err := os.ReadFile(path)
	if err != nil {
		return 0, false, err
	}
	// Count from the end of the program's name, which may hold spaces and brackets.
	const stateField, startField = 0, 19
	fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
	if len(fields) <= startField {
		return 0, false, fmt.Errorf("%s has too few fields", path)
	}
	started, err = strconv.ParseUint(fields[startField], 10, 64)
	return started, fields[stateField] == "Z", err
}
