package staging

import "golang.org/x/sys/unix"

func bootID() (string, error) { return unix.Sysctl("kern.bootsessionuuid") }

// machineID is empty, because macOS offers none without cgo; the host's name must do.
func machineID() string { return "" }

func pidNamespace() string { return "" }

// processStart returns when a process started, in nanoseconds since 1970, and whether it has
// ended and only waits for its parent.
func processStart(pid int) (started uint64, zombie bool, err error) {
	const stateZombie = 5 // SZOMB in sys/proc.h
	info, err := unix.SysctlKinfoProc("kern.proc.pid", pid)
	if err != nil {
		return 0, false, err
	}
	return uint64(info.Proc.P_starttime.Nano()), info.Proc.P_stat == stateZombie, nil
}
