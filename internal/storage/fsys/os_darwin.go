package fsys

import (
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// startWriteBack does nothing, because macOS has no such call.
func startWriteBack(*os.File, int64, int64) {}

// DropCache turns caching off for this reader. macOS still serves pages that it already holds.
func DropCache(f *os.File) {
	_, _ = unix.FcntlInt(f.Fd(), unix.F_NOCACHE, 1)
}

func blockSize(stat *unix.Statfs_t) uint64 { return uint64(stat.Bsize) }

func isNetwork(stat *unix.Statfs_t) bool {
	name := unix.ByteSliceToString(stat.Fstypename[:])
	return name == "nfs" || name == "smbfs" || strings.Contains(name, "fuse")
}
